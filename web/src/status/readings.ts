import { Failure } from "../daemon/failure";
import { request } from "../daemon/http";
import type { Cell } from "../daemon/result";
import { ownMark, records } from "../daemon/sql";
import { literal } from "../sql/names";

/** The daemon's own metrics at one moment. */
export interface Reading {
  at: number;
  /** Finds a metric without labels, with or without its prefix "ingestd_". One that is missing is NaN. */
  get: (name: string) => number;
}

export type Statement = Record<"id" | "started" | "state" | "elapsed_ms" | "query" | "rows" | "rows_scanned" | "error", Cell>;

export interface Status {
  /** The oldest first. */
  readings: Reading[];
  statements: Statement[];
  version: string;
  /** Why the daemon takes no writes. */
  unready?: Failure;
}

export const pollMs = 2000;
export const keptReadings = 60;

let readings: Reading[] = [];
let listed = { statements: [] as Statement[], expectedTotal: NaN };

async function takeReading(signal: AbortSignal): Promise<Reading> {
  const text = await (await request("metrics", { signal })).text();
  const values = new Map(Array.from(text.matchAll(/^(?:ingestd_)?(\w+) (\S+)$/gm), ([, name, value]) => [name, Number(value)]));
  return { at: Date.now(), get: (name) => values.get(name) ?? NaN };
}

/** Asks only if a statement has run meanwhile, since each asking pushes one out of system.queries. */
async function listStatements(now: Reading, signal: AbortSignal): Promise<Statement[]> {
  if (now.get("statements_running") > 0 || now.get("statements_total") !== listed.expectedTotal) {
    const sql = `SELECT * FROM system.queries WHERE coalesce(query, '') NOT LIKE ${literal(`${ownMark}%`)} ORDER BY id DESC`;
    listed = { statements: await records(sql, signal), expectedTotal: now.get("statements_total") + 1 };
  }
  return listed.statements;
}

export async function loadStatus(signal: AbortSignal): Promise<Status> {
  const [now, health] = await Promise.all([takeReading(signal), request("health", { signal })]);
  const last = readings.at(-1);
  // A pause or a restart would draw a false line.
  const continues = last && now.at - last.at < 5 * pollMs && now.get("statements_total") >= last.get("statements_total");
  readings = [...(continues ? readings.slice(1 - keptReadings) : []), now];
  const unready = now.get("ready") === 1 ? undefined : await request("ready", { signal }).then(() => undefined, Failure.from);
  const { version } = (await health.json()) as { version: string };
  return { readings, version, unready, statements: await listStatements(now, signal) };
}

/** A counter's growth each second, between one reading and the next. */
export function rates(all: Reading[], name: string): number[] {
  return all.flatMap((reading, i) => {
    const before = all[i - 1];
    return before ? [((reading.get(name) - before.get(name)) * 1000) / (reading.at - before.at)] : [];
  });
}
