import { Failure } from "./failure";
import { request } from "./http";
import type { Result, Row } from "./result";

type Sample = [seconds: number, value: string | { count: string; sum: string }];

interface Series {
  metric: Record<string, string>;
  value?: Sample;
  values?: Sample[];
  histogram?: Sample;
  histograms?: Sample[];
}

interface Reply {
  data: { resultType: "matrix" | "vector"; result: Series[] } | { resultType: "scalar" | "string"; result: Sample };
  warnings?: string[];
  infos?: string[];
}

export interface PromResult extends Result {
  series: number;
  notes: string[];
}

/** Evaluates over a range of milliseconds, or at its end alone if there is no step. */
export async function evaluate(
  query: string,
  at: { from: number; to: number; step?: number },
  signal: AbortSignal,
): Promise<PromResult> {
  const seconds = (ms: number) => String(ms / 1000);
  const body = new URLSearchParams(
    at.step ? { query, start: seconds(at.from), end: seconds(at.to), step: seconds(at.step) } : { query, time: seconds(at.to) },
  );
  try {
    const response = await request(at.step ? "api/v1/query_range" : "api/v1/query", { method: "POST", body, signal });
    return tabulate((await response.json()) as Reply);
  } catch (error) {
    throw locate(Failure.from(error), query);
  }
}

/** Turns the "line:byte: parse error" of Prometheus into a position. */
function locate(failure: Failure, query: string): Failure {
  const [, line, byte, message] = /(\d+):(\d+): parse error: (.*)$/s.exec(failure.message) ?? [];
  if (!message) return failure;
  const lines = query.split("\n").slice(0, Number(line));
  const start = new TextDecoder().decode(new TextEncoder().encode(lines.pop()).slice(0, Number(byte) - 1));
  return new Failure({ code: failure.code, message, position: Array.from([...lines, start].join("\n")).length + 1 });
}

function nameOf({ __name__: name = "", ...labels }: Record<string, string>): string {
  const pairs = Object.entries(labels).map(([label, value]) => `${label}=${JSON.stringify(value)}`);
  return pairs.length > 0 || !name ? `${name}{${pairs.join(", ")}}` : name;
}

/** Gives a row for each sample. A native histogram becomes two series, of its count and its sum. */
function tabulate({ data, warnings = [], infos = [] }: Reply): PromResult {
  const all: Series[] =
    data.resultType === "matrix" || data.resultType === "vector" ? data.result : [{ metric: {}, value: data.result as Sample }];
  const rows: Row[] = [];
  for (const series of all) {
    const name = nameOf(series.metric);
    for (const sample of [series.value, series.histogram, ...(series.values ?? []), ...(series.histograms ?? [])]) {
      if (!sample) continue;
      const [seconds, value] = sample;
      const time = new Date(Math.round(seconds * 1000)).toISOString().replace(".000", "");
      if (typeof value === "string") rows.push([time, name, value]);
      else rows.push([time, `histogram_count(${name})`, value.count], [time, `histogram_sum(${name})`, value.sum]);
    }
  }
  const columns = [
    { name: "time", type: "timestamptz" },
    { name: "series", type: "text" },
    { name: "value", type: data.resultType === "string" ? "text" : "double precision" },
  ];
  return { columns, rows, series: all.length, notes: [...warnings, ...infos] };
}

export async function metricNames(signal: AbortSignal): Promise<string[]> {
  const response = await request(`api/v1/label/__name__/values?limit=500&start=${Math.floor(Date.now() / 1000) - 86_400}`, {
    signal,
  });
  return ((await response.json()) as { data: string[] }).data;
}
