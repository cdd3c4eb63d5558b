import { useEffect, useRef, useState } from "preact/hooks";
import { Failure } from "../daemon/failure";
import type { Relation } from "../daemon/schema";
import { plainName } from "../sql/names";
import { reloadAll, useLoad } from "../state/load";
import { Store, useStore } from "../state/store";
import { Section, Snippet } from "../ui/controls";
import { bytes, count, counted } from "../ui/format";
import { Grid } from "../ui/Grid";
import { Icon } from "../ui/Icon";
import { Blank, Notice, Problem } from "../ui/Notice";
import { curl } from "../ui/Welcome";
import { load, newKey, type Options, type Preview, preview, type Receipt } from "./ingest";
import { Loaded, Warnings } from "./Loaded";
import { sampleFile } from "./sample";
import { Settings } from "./Settings";

/** The files that were dropped or chosen, each with a key of its own. The first is on the page. */
const queue = new Store<{ file: File; key: string }[]>([]);
let uploading = false;

/** Shows these files in place of those that wait. An upload in progress goes on. */
export function offerFiles(files: Iterable<File>): void {
  queue.set([...queue.get().slice(0, uploading ? 1 : 0), ...Array.from(files, (file) => ({ file, key: newKey() }))]);
}

const setUploading = (value: boolean) => (uploading = value);
const typingPauseMs = 300;

export function ImportPage({ relations }: { relations: Relation[] }) {
  const [first, ...rest] = useStore(queue);
  return (
    <div class="page centered">
      <h1>Import</h1>
      {first ? (
        <Import key={first.key} file={first.file} next={rest[0]?.file} relations={relations} onNext={() => queue.set(rest)} />
      ) : (
        <DropZone />
      )}
    </div>
  );
}

function DropZone() {
  const input = useRef<HTMLInputElement>(null);
  return (
    <>
      <div class="drop-zone">
        <Blank icon="upload" title="Drop a file here">
          <p>
            CSV, JSON, log text, Parquet or line protocol, also as .gz or .zst. You see the columns before anything is stored.
          </p>
          <div class="row">
            <button class="primary" onClick={() => input.current?.click()}>
              Choose a file
            </button>
            <button onClick={() => offerFiles([sampleFile()])}>Try a sample</button>
          </div>
          <input ref={input} type="file" multiple hidden onChange={(event) => offerFiles(event.currentTarget.files ?? [])} />
        </Blank>
      </div>
      <div class="snippets">
        <Snippet title="Files of any size" text={"ingestd import readings \\\n  readings-*.csv.gz"} />
        <Snippet title="From a script" text={curl("v1/ingest/readings", "@readings.csv")} />
      </div>
    </>
  );
}

interface Props {
  file: File;
  next?: File;
  relations: Relation[];
  onNext: () => void;
}

function Import(props: Props) {
  const [receipt, setReceipt] = useState<Receipt>();
  return receipt ? <Loaded receipt={receipt} {...props} /> : <Preparation {...props} onLoaded={setReceipt} />;
}

/** The columns whose types are still open. */
function newColumns({ firstRows, timeColumn }: Preview, existing?: Relation) {
  const fixed = new Set([timeColumn, ...(existing?.columns.map(({ name }) => name) ?? [])]);
  return firstRows.columns.filter(({ name }) => !fixed.has(name) && !name.endsWith("__text"));
}

function Preparation({ file, relations, onNext, onLoaded }: Props & { onLoaded: (receipt: Receipt) => void }) {
  const [values, setValues] = useState<Options>({
    table: plainName(file.name.replace(/(\.[a-z\d]{1,8})?(\.gz|\.zst)?$/i, ""), "data"),
  });
  const [settled, setSettled] = useState(values);
  const [progress, setProgress] = useState<{ sent: number; controller: AbortController }>();
  const [failure, setFailure] = useState<Failure>();
  const [attemptKey] = useState(newKey);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(values), typingPauseMs);
    return () => clearTimeout(timer);
  }, [values]);

  const { table: typedName = "", ...options } = settled;
  const table = typedName.trim();
  const dryRun = useLoad(JSON.stringify(settled), async (signal) => {
    if (/^\.{0,2}$/.test(table)) throw new Failure({ code: "invalid_name", message: "the table needs a name" });
    return preview(file, table, options, signal);
  });
  const seen = dryRun.value;
  const existing = relations.find(({ name, kind }) => kind === "table" && name.toLowerCase() === table.toLowerCase());
  // Only an admin may preview, but a token that writes can load unseen.
  const unseen = dryRun.failure?.code === "forbidden" && dryRun.failure.message.includes("dry_run");
  const ready = (unseen || (seen !== undefined && seen.rows > 0)) && !dryRun.loading && values === settled;

  const start = async () => {
    const controller = new AbortController();
    setFailure(undefined);
    setProgress({ sent: 0, controller });
    setUploading(true);
    try {
      onLoaded(await load(file, table, options, attemptKey, controller.signal, (sent) => setProgress({ sent, controller })));
      reloadAll();
    } catch (error) {
      const hint = "the file is stored whole or not at all, and loading it again here cannot store it twice";
      setFailure(
        controller.signal.aborted
          ? new Failure({ code: "canceled", message: "the import was cancelled", hint })
          : Failure.from(error),
      );
    }
    setUploading(false);
    setProgress(undefined);
  };

  const destination = existing ? `adds to the ${counted(existing.rows, "row")} of ${existing.name}` : "makes a new table";
  const problem = failure ?? (unseen ? undefined : dryRun.failure);
  return (
    <>
      <section class="card" aria-label="File">
        <div class="toolbar file">
          <span class="blank-icon">
            <Icon name="file" />
          </span>
          <div class="grow">
            <h2 class="clipped">{file.name}</h2>
            <span class="muted small">
              {bytes(file.size)} · {seen?.tables ? "names its own tables" : destination}
            </span>
          </div>
          <button onClick={progress ? () => progress.controller.abort() : onNext}>{progress ? "Cancel" : "Discard"}</button>
          <button class="primary" disabled={!ready || progress !== undefined} onClick={start}>
            <Icon name="upload" />
            {seen && !seen.partial ? `Load ${counted(seen.rows, "row")}` : "Load"}
          </button>
        </div>
        {progress && (
          <div class="progress" role="status">
            <progress aria-label="Sent" max={file.size} value={progress.sent} />
            {progress.sent < file.size ? `Sent ${bytes(progress.sent)} of ${bytes(file.size)}` : "Storing the rows…"}
          </div>
        )}
        <Settings
          values={values}
          columns={seen?.firstRows.columns.map(({ name }) => name) ?? []}
          newColumns={seen && !seen.tables ? newColumns(seen, existing) : []}
          disabled={progress !== undefined}
          onChange={(name, value) => {
            setFailure(undefined);
            setValues({ ...values, [name]: value });
          }}
        />
      </section>
      <Problem failure={problem} />
      {unseen && <Notice tone="warn">A preview needs an admin token. This token can load the file without one.</Notice>}
      {problem?.status === 413 && (
        <Snippet title="The command line takes files of any size" text={`ingestd import ${table} FILE`} />
      )}
      {!seen && dryRun.loading && (
        <p class="muted" role="status">
          Reading the file…
        </p>
      )}
      {seen && (
        <>
          {seen.rows === 0 && <Notice tone="warn">The file has no rows to store.</Notice>}
          <Warnings
            warnings={[
              ...(seen.rejected > 0 ? [`${counted(seen.rejected, "bad row")} will be set aside in system.rejects`] : []),
              ...seen.warnings,
            ]}
          />
          {seen.rows > 0 && (
            <Section
              title="Preview"
              note={[
                counted(seen.firstRows.columns.length, "column"),
                seen.timeColumn && `the time column is "${seen.timeColumn}"`,
                seen.partial && `judged by the first ${count(seen.rows)} rows`,
              ]
                .filter(Boolean)
                .join(" · ")}
            >
              <div class="preview" aria-busy={dryRun.loading}>
                <Grid table={seen.firstRows} label="First rows" />
              </div>
            </Section>
          )}
        </>
      )}
    </>
  );
}
