// What makes a table a log, and the queries that read one.
import { type Cell, type Column, millisOf } from "../daemon/result";
import type { Relation } from "../daemon/schema";
import { inspect } from "../daemon/sql";
import { identifier, literal } from "../sql/names";
import { timeSpan } from "../sql/starters";
import { isFixed, isoOf, type Span, spanOf, type Step, stepFor } from "../ui/range";
import { conditionsOf } from "./search";

export interface Source {
  relation: Relation;
  time: string;
  message?: Column;
  level?: Column;
}

function findColumn({ columns }: Relation, names: string[], types: string[]): Column | undefined {
  return names.flatMap((wanted) => columns.filter(({ name, type }) => name.toLowerCase() === wanted && types.includes(type)))[0];
}

/** The tables that can be read as logs: first those with messages. */
export function sourcesOf(relations: Relation[]): Source[] {
  const sources = relations.flatMap((relation) => {
    if (relation.kind !== "table" || relation.timeColumn === null || !relation.columns.some(({ type }) => type === "text"))
      return [];
    const message = findColumn(relation, ["message", "msg", "_msg", "body", "log", "line", "content", "text"], ["text"]);
    const level = findColumn(
      relation,
      ["level", "severity", "severity_text", "log.level", "loglevel", "levelname", "lvl", "s"],
      ["text", "bigint"],
    );
    return [{ relation, time: relation.timeColumn, message, level }];
  });
  return sources.sort((a, b) => Number(!a.message) - Number(!b.message));
}

/** From the foot of the histogram's stack to its top. */
export const severities = ["error", "warn", "info", "debug", "other"] as const;
export type Severity = (typeof severities)[number];

/** Takes words, their initials, and the numbers of pino and Bunyan. */
export function severityOf(level: Cell | undefined): Severity {
  const text = level?.toLowerCase() ?? "";
  if (/^(err|fatal|crit|alert|emerg|panic|severe|[ef]$|[56]0$)/.test(text)) return "error";
  if (/^(warn|w$|40$)/.test(text)) return "warn";
  if (/^(info|notice|i$|30$)/.test(text)) return "info";
  return /^(debug|trace|fine|verbose|[dv]$|[12]0$)/.test(text) ? "debug" : "other";
}

/** The rows that the page is about. */
export interface Selection {
  source: Source;
  search: string;
  range: string;
}

export const keyOf = ({ source, search, range }: Selection) =>
  JSON.stringify([source.relation.name, source.level, source.message, search, range]);

/** The FROM and WHERE of a selection. A range up to the present has no end, since clocks differ. */
function clauses({ source, search, range }: Selection): string {
  const { relation, message } = source;
  const time = identifier(source.time);
  const span = spanOf(range);
  const conditions = [
    ...(span ? [`${time} >= ${literal(isoOf(span.from))}`] : []),
    ...(span && isFixed(range) ? [`${time} < ${literal(isoOf(span.to))}`] : []),
    ...conditionsOf(search, relation.columns, message ? [message] : relation.columns.filter(({ type }) => type === "text")),
  ];
  return `FROM ${identifier(relation.name)}${conditions.length > 0 ? `\nWHERE ${conditions.join("\n  AND ")}` : ""}`;
}

export function rowsSQL(selection: Selection, limit: number): string {
  return `SELECT *\n${clauses(selection)}\nORDER BY ${identifier(selection.source.time)} DESC\nLIMIT ${limit}`;
}

export async function topValues(selection: Selection, field: string, limit: number, signal: AbortSignal) {
  const sql = `SELECT ${identifier(field)}, count(*) ${clauses(selection)} GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT ${limit}`;
  return (await inspect(sql, signal)).rows.map(([value = null, rows]) => ({ value, rows: Number(rows) }));
}

export interface Volume {
  span: Span;
  step: Step;
  /** The starts of the buckets. */
  x: number[];
  counts: Map<Severity, number[]>;
  total: number;
}

export async function loadVolume(selection: Selection, signal: AbortSignal): Promise<Volume> {
  const { source, range } = selection;
  const asked = spanOf(range) ?? (await timeSpan(source.relation, signal)) ?? { from: Date.now() - 60_000, to: Date.now() };
  const step = stepFor(asked, 120);
  const from = Math.floor(asked.from / step.ms) * step.ms;
  const x = Array.from({ length: Math.max(Math.ceil((asked.to - from) / step.ms), 2) }, (_, i) => from + i * step.ms);
  const bucket = `time_bucket('${step.interval}', ${identifier(source.time)}::timestamptz, timestamptz '1970-01-01Z')`;
  const level = source.level ? identifier(source.level.name) : "''";
  const { rows } = await inspect(`SELECT ${bucket}, ${level}, count(*) ${clauses(selection)} GROUP BY 1, 2`, signal);
  const counts = new Map<Severity, number[]>();
  let total = 0;
  for (const [start, name, number] of rows) {
    const values = counts.get(severityOf(name)) ?? x.map(() => 0);
    counts.set(severityOf(name), values);
    const index = Math.round((millisOf(start) - from) / step.ms);
    if (index in values) values[index] = (values[index] ?? 0) + Number(number);
    total += Number(number);
  }
  return { span: { from, to: from + x.length * step.ms }, step, x, counts, total };
}
