import { request } from "./http";
import { type Cell, type Limits, readResult, type Result } from "./result";

/** What a page holds of one result. */
const pageLimits: Limits = { rows: 200_000, characters: 100_000_000 };

/** Starts the statements that the console writes itself, so that Status can leave them out. */
export const ownMark = "/* console */ ";

async function resultOf(reply: Promise<Response>, limits: Limits): Promise<Result> {
  return readResult((await reply).body ?? new Blob().stream(), limits);
}

/** Asks by GET, on which the daemon refuses every statement that changes anything. */
export function fetchAs(format: string, sql: string, signal?: AbortSignal): Promise<Response> {
  return request(`v1/query?${new URLSearchParams({ format, q: sql })}`, { signal });
}

/** Runs SQL that cannot change anything. All that runs without the user's command goes this way. */
export function read(sql: string, signal?: AbortSignal, limits = pageLimits): Promise<Result> {
  return resultOf(fetchAs("json", sql, signal), limits);
}

/** Runs any SQL. Only the user's command may lead here. */
export function execute(sql: string, signal?: AbortSignal): Promise<Result> {
  return resultOf(request("v1/query", { method: "POST", body: JSON.stringify({ sql }), signal }), pageLimits);
}

/** Runs a query that the console wrote. */
export function inspect(sql: string, signal: AbortSignal): Promise<Result> {
  return read(ownMark + sql, signal);
}

/** Is inspect with rows as objects, whose keys K are the result's columns. */
export async function records<K extends string>(sql: string, signal: AbortSignal): Promise<Record<K, Cell>[]> {
  const { columns, rows } = await inspect(sql, signal);
  return rows.map((row) => Object.fromEntries(columns.map(({ name }, i) => [name, row[i]])) as Record<K, Cell>);
}
