// Writes first queries for a table, from its columns and a look at its rows.
import { isNumeric, millisOf } from "../daemon/result";
import type { Relation } from "../daemon/schema";
import { inspect } from "../daemon/sql";
import { type Span, stepFor } from "../ui/range";
import { identifier, qualified } from "./names";

const maxSeries = 12;
const notMeasures = /(^|[_.])(id|pid|port|code|status|year|month|day|hour|minute|second|zip)$/i;

export function latestRows(relation: Relation): string {
  const order = relation.timeColumn === null ? "" : `\nORDER BY ${identifier(relation.timeColumn)} DESC`;
  return `SELECT *\nFROM ${qualified(relation)}${order}\nLIMIT 1000`;
}

/** The times of a table's first and last rows, or undefined if it has none. */
export async function timeSpan(relation: Relation, signal: AbortSignal): Promise<Span | undefined> {
  if (relation.timeColumn === null) return undefined;
  const time = identifier(relation.timeColumn);
  const [row] = (await inspect(`SELECT min(${time}), max(${time}) FROM ${qualified(relation)}`, signal)).rows;
  return row?.[0] ? { from: millisOf(row[0]), to: millisOf(row[1]) + 1 } : undefined;
}

/** A text column with few values, by which a chart can be split. */
async function splitColumn(relation: Relation, signal: AbortSignal): Promise<string | undefined> {
  const texts = relation.columns
    .filter(({ type }) => type === "text")
    .slice(0, 20)
    .map(({ name }) => identifier(name));
  if (texts.length === 0) return undefined;
  const counts = texts.map((name) => `count(DISTINCT ${name})`).join(", ");
  const sample = `SELECT ${texts.join(", ")} FROM ${qualified(relation)} LIMIT 20000`;
  const [row] = (await inspect(`SELECT ${counts} FROM (${sample}) sample`, signal)).rows;
  return texts.find((_, i) => Number(row?.[i]) > 1 && Number(row?.[i]) <= maxSeries);
}

/** A query whose result makes a telling chart of the whole table. */
export async function overview(relation: Relation, signal: AbortSignal): Promise<string> {
  const [span, split] = await Promise.all([timeSpan(relation, signal), splitColumn(relation, signal)]);
  const measures = relation.columns
    .filter((column) => isNumeric(column) && !notMeasures.test(column.name))
    .slice(0, split ? 1 : 4)
    .map(({ name }) => `avg(${identifier(name)}) AS ${identifier(`avg_${name}`)}`);
  const keys = split ? [split] : [];
  // Rows without times of their own all have the time of their arrival.
  if (span && relation.timeColumn !== null && span.to - span.from > 1) {
    keys.unshift(`time_bucket('${stepFor(span, 150).interval}', ${identifier(relation.timeColumn)}) AS bucket`);
  }
  const items = [...keys, ...(measures.length > 0 ? measures : ["count(*)"])].join(", ");
  const grouping = keys.length > 0 ? `\nGROUP BY ${keys.map((_, i) => i + 1).join(", ")}\nORDER BY 1` : "";
  return `SELECT ${items}\nFROM ${qualified(relation)}${grouping}`;
}
