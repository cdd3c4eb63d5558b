import { useMemo, useState } from "preact/hooks";
import { Chart } from "../chart/Chart";
import { isFaithful, shapeOf } from "../chart/shape";
import type { Failure } from "../daemon/failure";
import type { Result } from "../daemon/result";
import { read } from "../daemon/sql";
import { explained } from "../sql/tokens";
import { planView, type ViewPlan } from "../sql/view";
import { useLoad } from "../state/load";
import { link } from "../state/route";
import { Switch } from "../ui/controls";
import { bytes, count, counted, duration } from "../ui/format";
import { Grid } from "../ui/Grid";
import { Icon } from "../ui/Icon";
import { Blank, Notice, Problem } from "../ui/Notice";
import type { Span } from "../ui/range";
import { DownloadMenu } from "./DownloadMenu";
import type { Outcome } from "./run";

interface Props {
  outcome: Outcome;
  result: Result & { series?: number; notes?: string[] };
  /** "table", "chart" or "plan". Without it, the result's shape decides. */
  display: string | undefined;
  takenNames: string[];
  makingView?: boolean;
  onDisplay: (display: string) => void;
  onZoom: (span: Span) => void;
  onMakeView: (plan: ViewPlan) => void;
}

export function Results(props: Props) {
  const { outcome, result } = props;
  const { query } = outcome;
  const isSQL = query.language === "sql";
  const [downloadFailure, setDownloadFailure] = useState<Failure>();
  const shape = useMemo(() => shapeOf(result, outcome.step?.ms), [result, outcome.step]);
  const choices = [
    { value: "table", label: "Table", icon: "table" as const },
    { value: "chart", label: "Chart", icon: "chart" as const },
    ...(isSQL && explained(query.text, false) ? [{ value: "plan", label: "Plan", icon: "plan" as const }] : []),
  ];
  const chartFirst = isSQL ? isFaithful(shape) && !/select\s+\*/i.test(query.text) : shape?.kind === "lines";
  const display = choices.find(({ value }) => value === props.display)?.value ?? (chartFirst ? "chart" : "table");
  const names = result.columns.map(({ name }) => name);
  const view = isSQL && !result.stats?.view ? planView(query.text, names, props.takenNames) : undefined;

  return (
    <>
      <div class="toolbar">
        <Switch label="Display" choices={choices} value={display} onChange={props.onDisplay} />
        <span class="grow" />
        {view && (
          <button
            aria-label="Make a view"
            title={view.statement}
            disabled={props.makingView}
            onClick={() => props.onMakeView(view)}
          >
            <Icon name="view" />
            <span class="wide-only">Make a view</span>
          </button>
        )}
        <DownloadMenu query={query} result={result} onFailure={setDownloadFailure} />
      </div>
      <Problem failure={downloadFailure} />
      {result.truncated && (
        <Notice tone="warn">Only the first {counted(result.rows.length, "row")} are shown. Download has them all.</Notice>
      )}
      {result.notes?.map((note) => (
        <Notice key={note} tone="warn">
          {note}
        </Notice>
      ))}
      {display === "plan" ? (
        <Plan sql={query.text} />
      ) : result.rows.length === 0 ? (
        <Blank icon="search" title={isSQL ? "No rows" : "No series"}>
          <p>
            {isSQL
              ? `The query ran, and nothing matched. Its columns are ${names.join(", ")}.`
              : "Nothing matches in this range of time."}
          </p>
        </Blank>
      ) : display === "table" ? (
        <Grid table={result} label="Result" />
      ) : shape ? (
        <Chart shape={shape} onZoom={isSQL ? undefined : props.onZoom} />
      ) : (
        <Blank icon="chart" title="Nothing to draw">
          <p>A chart needs a column of numbers beside a time, a label or another number.</p>
        </Blank>
      )}
      <Summary {...props} />
    </>
  );
}

function Summary({ outcome: { elapsedMs, step }, result: { rows, stats, series } }: Props) {
  return (
    <p class="summary" role="status" aria-label="Statistics">
      <b>
        {series === undefined ? counted(rows.length, "row") : `${count(series)} series`} in{" "}
        {duration(stats?.elapsed_ms ?? elapsedMs)}
      </b>
      {series !== undefined && <span>{counted(rows.length, "sample")}</span>}
      {step && <span>step of {step.interval}</span>}
      {stats && (
        <>
          <span>scanned {counted(stats.rows_scanned, "row")}</span>
          <span>
            skipped {count(stats.chunk_groups_skipped)} of{" "}
            {counted(stats.chunk_groups_read + stats.chunk_groups_skipped, "chunk group")}
          </span>
          <span>read {bytes(stats.bytes_read)}</span>
          {stats.view === null ? (
            <span>no view used</span>
          ) : (
            <span>
              answered by the view <a href={link("tables", { name: stats.view })}>{stats.view}</a>
            </span>
          )}
        </>
      )}
    </p>
  );
}

function Plan({ sql }: { sql: string }) {
  const [analyze, setAnalyze] = useState(false);
  const statement = explained(sql, analyze) ?? "";
  const plan = useLoad(statement, (signal) => read(statement, signal));
  return (
    <div class="plan" aria-busy={plan.loading}>
      <label class="check">
        <input type="checkbox" checked={analyze} onChange={(event) => setAnalyze(event.currentTarget.checked)} />
        Run it, and measure each step
      </label>
      <Problem failure={plan.failure} />
      <pre tabIndex={0} aria-label="Plan">
        {plan.value?.rows.map(([line], i) => (
          <div key={i} class={i === 0 || /^\s*->/.test(line ?? "") ? "operator" : undefined}>
            {line}
          </div>
        ))}
      </pre>
    </div>
  );
}
