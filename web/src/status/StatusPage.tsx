import { useState } from "preact/hooks";
import { Failure } from "../daemon/failure";
import { request } from "../daemon/http";
import { millisOf } from "../daemon/result";
import { reloadAll, useLoad } from "../state/load";
import { link } from "../state/route";
import { Section, Tile } from "../ui/controls";
import { bytes, clock, compact, count, counted, duration } from "../ui/format";
import { Problem } from "../ui/Notice";
import { keptReadings, loadStatus, pollMs, rates, type Reading, type Statement } from "./readings";

const recentStatements = 15;

export function StatusPage() {
  const { value: status, failure } = useLoad("status", loadStatus, pollMs);
  const now = status?.readings.at(-1);
  const uptime = now ? now.at - now.get("process_start_time_seconds") * 1000 : NaN;
  return (
    <div class="page centered">
      <header class="title">
        <h1>Status</h1>
        {status && (
          <span class={status.unready ? "badge bad" : "badge accent"}>{status.unready ? "Takes no writes" : "Ready"}</span>
        )}
        <span class="grow" />
        <span class="muted small">
          {status && `Version ${status.version} · `}
          {uptime > 0 && `up for ${duration(uptime)} · `}
          <a href="licenses.txt">Licences</a>
        </span>
      </header>
      <Problem failure={failure ?? status?.unready} />
      {status && now && (
        <>
          <Gauges readings={status.readings} now={now} />
          <Statements
            title="Running queries"
            none="None at the moment."
            statements={status.statements.filter(({ state }) => state === "running")}
          />
          <Statements
            title="Recent queries"
            none="None yet. The console's own are not listed."
            statements={status.statements.filter(({ state }) => state !== "running").slice(0, recentStatements)}
          />
        </>
      )}
    </div>
  );
}

function hitRate({ get }: Reading): number {
  return get("cache_hits_total") / (get("cache_hits_total") + get("cache_misses_total"));
}

/** Not every system reports resident memory. */
const memoryOf = ({ get }: Reading) => get("process_resident_memory_bytes") || get("go_memstats_sys_bytes");

function Gauges({ readings, now }: { readings: Reading[]; now: Reading }) {
  const { get } = now;
  const level = (name: string) => readings.map((reading) => reading.get(name));
  const perSecond = (n: number) => `${compact(Math.round(n * 10) / 10)} rows/s`;
  const failures = get("compaction_failures_total");
  const gauges = [
    {
      label: "Ingest rate",
      values: rates(readings, "rows_written_total"),
      format: perSecond,
      note: `${compact(get("rows_written_total"))} written, ${compact(get("rows_rejected_total"))} rejected`,
    },
    { label: "WAL", values: level("wal_bytes"), format: bytes, note: `${counted(get("wal_syncs_total"), "sync")}` },
    {
      label: "Head",
      values: level("head_bytes"),
      format: bytes,
      note: `${counted(get("write_stalls_total"), "write")} had to wait`,
    },
    {
      label: "Compaction",
      values: rates(readings, "compacted_rows_total"),
      format: perSecond,
      note: `${count(get("flushes_total"))} flushed, ${count(get("merges_total"))} merged${failures > 0 ? `, ${count(failures)} failed` : ""}`,
    },
    {
      label: "Scan rate",
      values: rates(readings, "rows_scanned_total"),
      format: perSecond,
      note: `${counted(get("statements_total"), "statement")}, ${count(get("statements_failed_total"))} failed`,
    },
    {
      label: "Cache hit rate",
      values: readings.map(hitRate),
      format: (share: number) => `${(share * 100).toFixed(1)}%`,
      note: `holds ${bytes(get("cache_bytes"))} of ${bytes(get("cache_limit_bytes"))}`,
    },
    { label: "Memory", values: readings.map(memoryOf), format: bytes, note: "of the whole daemon" },
    {
      label: "Query memory",
      values: level("query_memory_bytes"),
      format: bytes,
      note: `of ${bytes(get("query_memory_limit_bytes"))}`,
    },
  ];
  return (
    <div class="tiles">
      {gauges.map(({ label, values, format, note }) => {
        const latest = values.at(-1) ?? NaN;
        return (
          <Tile key={label} label={label} value={Number.isNaN(latest) ? "–" : format(latest)} note={note}>
            <Sparkline values={values} />
          </Tile>
        );
      })}
    </div>
  );
}

function Sparkline({ values }: { values: number[] }) {
  const known = values.map((value) => value || 0);
  const top = Math.max(...known) * 1.15 || 1;
  const last = Math.min(Math.max(known.length - 1, 1), keptReadings);
  const points = known.map((value, i) => `${(i / last) * 100},${29 - (value / top) * 28}`).join(" ");
  return (
    <svg class="sparkline" viewBox="0 0 100 30" preserveAspectRatio="none" aria-hidden="true">
      {known.length > 1 && <polygon points={`0,30 ${points} 100,30`} />}
      <polyline points={points} />
    </svg>
  );
}

function Statements({ title, none, statements }: { title: string; none: string; statements: Statement[] }) {
  const [failure, setFailure] = useState<Failure>();
  const cancel = async ({ id }: Statement) => {
    const failed = await request(`v1/queries/${id}/cancel`, { method: "POST" }).then(() => undefined, Failure.from);
    // One that has ended meanwhile needs no cancelling.
    setFailure(failed?.status === 404 ? undefined : failed);
    reloadAll();
  };
  return (
    <Section title={title}>
      <Problem failure={failure} />
      {statements.length === 0 && <p class="muted">{none}</p>}
      {statements.map((statement) => {
        const { id, started, state, elapsed_ms, query, rows, rows_scanned, error } = statement;
        return (
          <div key={id} class="record">
            <div class="grow">
              <a class="statement clipped" href={link("query", { q: query ?? "" })} title={query ?? ""}>
                {query}
              </a>
              <span class="muted small">
                {clock(millisOf(started))} UTC
                {rows !== null && ` · ${counted(rows, "row")} · scanned ${count(rows_scanned)}`}
              </span>
              {error && <span class="small failed"> · {error}</span>}
            </div>
            <span class="number">{duration(Number(elapsed_ms))}</span>
            {state === "running" && <button onClick={() => cancel(statement)}>Cancel</button>}
          </div>
        );
      })}
    </Section>
  );
}
