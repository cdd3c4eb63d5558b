// Writes first queries for a table, from its columns and a look at its rows.
import { isNumeric, millisOf } from "../daemon/result";
import type { Relation } from "../daemon/schema";
import { inspect } from "../daemon/sql";
import { type Span, stepFor } from "../ui/range";
import { identifier, qualified } from "./names";

const maxSeries = 15;
const buckets = 150;
/** The rows of a log are counted, whatever numbers they have. */
const logColumns = /^(message|_?msg|user_agent)$/i;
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

/** A text column with few values, by which a chart can be split. dense says that each value has rows all along the time. */
async function splitColumn(relation: Relation, signal: AbortSignal): Promise<{ name: string; dense: boolean } | undefined> {
  const texts = relation.columns
    .filter(({ type }) => type === "text")
    .slice(0, 20)
    .map(({ name }) => identifier(name));
  if (texts.length === 0) return undefined;
  const sampled = relation.timeColumn === null ? texts : [...texts, identifier(relation.timeColumn)];
  const counts = sampled.map((name) => `count(DISTINCT ${name})`).join(", ");
  const sample = `SELECT ${sampled.join(", ")} FROM ${qualified(relation)} LIMIT 20000`;
  const [row = []] = (await inspect(`SELECT count(*), ${counts} FROM (${sample}) sample`, signal)).rows;
  const [rows = 0, ...distinct] = row.map(Number);
  const at = distinct.findIndex((values) => values > 1 && values <= maxSeries);
  const name = texts[at];
  if (name === undefined) return undefined;
  const sharesTimes = rows >= 1.5 * (distinct[texts.length] ?? 0);
  return { name, dense: sharesTimes || rows >= 4 * buckets * (distinct[at] ?? 0) };
}

/** A query whose result makes a telling chart of the whole table. */
export async function overview(relation: Relation, signal: AbortSignal): Promise<string> {
  const [span, split] = await Promise.all([timeSpan(relation, signal), splitColumn(relation, signal)]);
  const texts = relation.columns.filter(({ type }) => type === "text");
  const isLog = texts.some(({ name }) => logColumns.test(name));
  const measures = relation.columns
    .filter((column) => !isLog && isNumeric(column) && !notMeasures.test(column.name))
    .map(({ name }) => `avg(${identifier(name)}) AS ${identifier(`avg_${name}`)}`);
  const select = (keys: string[], values: string[]) =>
    `SELECT ${[...keys, ...(values.length > 0 ? values : ["count(*)"])].join(", ")}\nFROM ${qualified(relation)}`;

  // Rows without times of their own all have the time of their arrival.
  if (span && relation.timeColumn !== null && span.to - span.from > 1) {
    const bucket = `time_bucket('${stepFor(span, buckets).interval}', ${identifier(relation.timeColumn)}) AS bucket`;
    return split && (split.dense || measures.length === 0)
      ? `${select([bucket, split.name], measures.slice(0, 1))}\nGROUP BY 1, 2\nORDER BY 1`
      : `${select([bucket], measures.slice(0, 4))}\nGROUP BY 1\nORDER BY 1`;
  }
  const label = split?.name ?? (texts[0] && identifier(texts[0].name));
  // In a list, the first number is often a rank.
  return label
    ? `${select([label], measures.slice(-1))}\nGROUP BY 1\nORDER BY 2 DESC NULLS LAST\nLIMIT ${maxSeries}`
    : select([], measures.slice(0, 4));
}
