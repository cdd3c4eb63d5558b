import { useState } from "preact/hooks";
import { Failure } from "../daemon/failure";
import type { Result } from "../daemon/result";
import { fetchAs, read } from "../daemon/sql";
import { Menu } from "../ui/controls";
import { csvLines, jsonLines } from "./export";
import type { Query } from "./run";

/** A tab that holds more than this is likely to be killed. */
const downloadLimits = { rows: 5_000_000, characters: 400_000_000 };

function save(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function DownloadMenu({
  query,
  result,
  onFailure,
}: {
  query: Query;
  result: Result;
  onFailure: (failure?: Failure) => void;
}) {
  const [busy, setBusy] = useState(false);

  const whole = async () => {
    const all = result.truncated ? await read(query.text, undefined, downloadLimits) : result;
    if (all.truncated)
      throw new Failure({ code: "too_large", message: "the result is too large for a browser", hint: "use ingestd query" });
    return all;
  };
  const formats = [
    { label: "CSV", file: "result.csv", make: async () => new Blob(csvLines(await whole()), { type: "text/csv" }) },
    { label: "JSON lines", file: "result.ndjson", make: async () => new Blob(jsonLines(await whole())) },
    ...(query.language === "sql"
      ? [{ label: "Parquet", file: "result.parquet", make: async () => (await fetchAs("parquet", query.text)).blob() }]
      : []),
  ];
  const download = async ({ file, make }: (typeof formats)[number]) => {
    setBusy(true);
    onFailure(await make().then((content) => void save(file, content), Failure.from));
    setBusy(false);
  };

  return (
    <Menu label={busy ? "Preparing…" : "Download"} icon="download">
      {(close) =>
        formats.map((format) => (
          <button
            key={format.file}
            class="item"
            disabled={busy}
            onClick={() => {
              close();
              void download(format);
            }}
          >
            {format.label}
          </button>
        ))
      }
    </Menu>
  );
}
