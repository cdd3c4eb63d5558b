import { Fragment } from "preact";
import { Chart } from "../chart/Chart";
import { shapeOf } from "../chart/shape";
import type { Relation } from "../daemon/schema";
import { inspect } from "../daemon/sql";
import { sourcesOf } from "../logs/source";
import { overview } from "../sql/starters";
import { useLoad } from "../state/load";
import { link } from "../state/route";
import { Section } from "../ui/controls";
import { capitalized, counted } from "../ui/format";
import { Icon } from "../ui/Icon";
import { Notice, Problem } from "../ui/Notice";
import type { Receipt } from "./ingest";

export function Warnings({ warnings }: { warnings: string[] }) {
  if (warnings.length === 0) return null;
  return (
    <Notice tone="warn">
      {warnings.map((warning) => (
        <p key={warning}>{capitalized(warning)}</p>
      ))}
    </Notice>
  );
}

/** Reports a load, and draws the table at once. */
export function Loaded({
  receipt,
  relations,
  next,
  onNext,
}: {
  receipt: Receipt;
  relations: Relation[];
  next?: File;
  onNext: () => void;
}) {
  const relation = relations.find(({ name, kind }) => kind === "table" && name.toLowerCase() === receipt.table.toLowerCase());
  return (
    <>
      <Notice
        tone="good"
        actions={<button onClick={onNext}>{next ? `Continue with ${next.name}` : "Import another file"}</button>}
      >
        <strong>
          Loaded {counted(receipt.rows, "row")} into{" "}
          {(receipt.tables ?? [relation?.name ?? receipt.table]).map((name, i) => (
            <Fragment key={name}>
              {i > 0 && ", "}
              <a href={link("tables", { name })}>{name}</a>
            </Fragment>
          ))}
        </strong>
        {receipt.rejected > 0 && (
          <p>
            <a href={link("tables", { show: "rejects" })}>{counted(receipt.rejected, "bad row")}</a> set aside
          </p>
        )}
      </Notice>
      <Warnings warnings={receipt.warnings} />
      {relation && <FirstLook relation={relation} />}
    </>
  );
}

function FirstLook({ relation }: { relation: Relation }) {
  const { value, failure } = useLoad(relation.name, async (signal) => {
    const sql = await overview(relation, signal);
    return { sql, shape: shapeOf(await inspect(sql, signal)) };
  });
  if (!value) return <Problem failure={failure} />;
  return (
    <Section title="A first look">
      <div class="first-look">{value.shape && <Chart shape={value.shape} />}</div>
      <div class="record">
        <pre class="grow">{value.sql}</pre>
        {sourcesOf([relation])[0]?.message && (
          <a class="button" href={link("logs", { table: relation.name })}>
            <Icon name="logs" />
            Search the logs
          </a>
        )}
        <a class="button primary" href={link("query", { q: value.sql, show: "chart" })}>
          <Icon name="query" />
          Open in Query
        </a>
      </div>
    </Section>
  );
}
