import { millisOf } from "../daemon/result";
import { records } from "../daemon/sql";
import { literal } from "../sql/names";
import { useLoad } from "../state/load";
import { link } from "../state/route";
import { Section } from "../ui/controls";
import { clock, count } from "../ui/format";
import { Problem } from "../ui/Notice";

const listed = 50;

/** The latest rows that were not stored: those meant for one table, or all. */
export function Rejects({ table }: { table?: string }) {
  const source = `FROM system.rejects${table === undefined ? "" : ` WHERE lower(table_name) = lower(${literal(table)})`}`;
  const { value, failure } = useLoad(source, (signal) =>
    Promise.all([
      records<"count">(`SELECT count(*) ${source}`, signal),
      records<"time" | "table_name" | "reason" | "payload">(
        `SELECT time, table_name, reason, left(payload, 2000) AS payload ${source} ORDER BY time DESC LIMIT ${listed}`,
        signal,
      ),
    ]),
  );
  if (!value) return <Problem failure={failure} />;
  const [[total], rejects] = value;
  const all = <a href={link("query", { q: `SELECT *\n${source}\nORDER BY time DESC` })}>Query all {count(total?.count)}</a>;
  return (
    <Section title={table === undefined ? "Latest" : "Rejected rows"} note={rejects.length > 0 && all}>
      {rejects.length === 0 && (
        <p class="muted">None. A row that cannot be stored is kept here with its cause, unless its whole request was refused.</p>
      )}
      {rejects.map((reject, i) => (
        <div key={i} class="record">
          <div class="grow">
            <span class="muted small">
              {clock(millisOf(reject.time))} UTC{table === undefined && reject.table_name && ` · ${reject.table_name}`}
            </span>
            <p>{reject.reason}</p>
            <pre>{reject.payload}</pre>
          </div>
        </div>
      ))}
    </Section>
  );
}
