import type { Relation } from "../daemon/schema";
import { records } from "../daemon/sql";
import { queryHistory } from "../query/history";
import { useViewMaker } from "../query/makeView";
import { literal } from "../sql/names";
import { latestRows } from "../sql/starters";
import { planView } from "../sql/view";
import { useLoad } from "../state/load";
import { link } from "../state/route";
import { useStore } from "../state/store";
import { Section, Tile } from "../ui/controls";
import { bytes, capitalized, count } from "../ui/format";
import { Icon } from "../ui/Icon";
import { Notice, Problem } from "../ui/Notice";

export function ViewDetail({ relation }: { relation: Relation }) {
  type Key = "definition" | "kind" | "state" | "bytes" | "retention" | "error" | "answered";
  const sql = `SELECT * FROM system.views WHERE name = ${literal(relation.name)}`;
  const { value: [view] = [], failure } = useLoad(sql, (signal) => records<Key>(sql, signal));
  return (
    <>
      <header class="title">
        <h1>{relation.name}</h1>
        {view && <span class="badge">{view.kind} view</span>}
        <span class="grow" />
        <a class="button" href={link("query", { q: latestRows(relation) })}>
          <Icon name="table" />
          Rows
        </a>
      </header>
      <Problem failure={failure} />
      {view && (
        <>
          {view.error && <Notice tone="bad">{view.error}</Notice>}
          <div class="tiles">
            <Tile label="State" value={capitalized(view.state ?? "")} />
            <Tile label="Queries answered" value={count(view.answered)} note="since the daemon started" />
            <Tile label="On disk" value={bytes(view.bytes)} />
            <Tile label="Retention" value={view.retention ?? "As its table"} />
          </div>
          <Section title="Definition">
            <pre>{view.definition}</pre>
          </Section>
          <Section title="Columns">
            <table class="list">
              <thead>
                <tr>
                  <th>Name</th>
                  <th>Type</th>
                </tr>
              </thead>
              <tbody>
                {relation.columns.map(({ name, type }) => (
                  <tr key={name}>
                    <td>
                      <code>{name}</code>
                    </td>
                    <td class="muted">{type}</td>
                  </tr>
                ))}
              </tbody>
            </table>
          </Section>
        </>
      )}
    </>
  );
}

/** Offers to turn the aggregate queries of the history into views. */
export function Views({ takenNames }: { takenNames: string[] }) {
  const maker = useViewMaker();
  const candidates = useStore(queryHistory).flatMap(({ language, text, columns }) => {
    const plan = language === "sql" && columns.length > 0 && planView(text, columns, takenNames);
    return plan ? [{ text, plan }] : [];
  });
  return (
    <>
      <h1>Make a view</h1>
      <p class="muted">
        A materialized view keeps the groups of an aggregate query exact as rows arrive. Queries that it can answer use it without
        naming it.
      </p>
      {maker.notice}
      <Section title="Your recent aggregate queries">
        {candidates.length === 0 && (
          <p class="muted">
            None yet. <a href={link("query")}>Run a query</a> with GROUP BY, and it appears here.
          </p>
        )}
        {candidates.slice(0, 20).map(({ text, plan }) => (
          <div key={text} class="record">
            <pre class="grow">{text}</pre>
            <button title={plan.statement} disabled={maker.busy} onClick={() => maker.make(plan)}>
              <Icon name="view" />
              Make a view
            </button>
          </div>
        ))}
      </Section>
    </>
  );
}
