// Derives from an aggregate query the materialized view that can answer it.
import { identifier, plainName, unusedName } from "./names";
import { lastStatement, type Token } from "./tokens";

const clauseWords = new Set(["select", "from", "where", "group", "having", "window", "order", "limit", "offset", "fetch"]);
const aggregates =
  /^(count|sum|avg|min|max|first|last|mode|corr|bool_\w+|approx_\w+|stddev\w*|var\w+|covar_\w+|regr_\w+|percentile_\w+)$/;
const clock = /^(now|current_date|current_timestamp|localtimestamp|\w+_timestamp|'(now|today|yesterday|tomorrow)')$/;
const bucketing = /^(time_bucket|date_trunc|date_bin|date)$/;

/** Splits one SELECT by the words that start its clauses, or returns undefined for anything else. */
function clausesOf(tokens: Token[]): Map<string, Token[]> | undefined {
  if (tokens[0]?.text !== "select") return undefined;
  const clauses = new Map<string, Token[]>();
  let body: Token[] = [];
  for (const [i, token] of tokens.entries()) {
    const before = tokens[i - 1]?.text ?? "";
    const starts = token.depth === 0 && clauseWords.has(token.text) && ![".", "as", "within", "distinct"].includes(before);
    if (starts && clauses.has(token.text)) return undefined;
    if (starts) clauses.set(token.text, (body = []));
    else body.push(token);
  }
  return clauses;
}

function conjunctsOf(tokens: Token[]): Token[][] {
  if (tokens.some(({ text, depth }) => depth === 0 && (text === "or" || text === "case"))) return [tokens];
  const conjuncts: Token[][] = [[]];
  let inBetween = false;
  for (const token of tokens) {
    const isAnd = token.depth === 0 && token.text === "and";
    if (isAnd && !inBetween) conjuncts.push([]);
    else conjuncts.at(-1)?.push(token);
    if (token.depth === 0 && (isAnd || token.text === "between")) inBetween = !isAnd;
  }
  return conjuncts.filter((conjunct) => conjunct.length > 0);
}

export interface ViewPlan {
  name: string;
  statement: string;
}

/**
 * Plans a view for a query with these result columns, or returns undefined if it is no aggregate of stored tables.
 *
 * The view keeps every group, so HAVING, ORDER BY and LIMIT are left out. So are conditions on the clock, which no
 * view can follow; a time bucket then joins the keys, so that the view can still answer for a range of time.
 */
export function planView(sql: string, columns: string[], taken: string[]): ViewPlan | undefined {
  const tokens = lastStatement(sql);
  const clauses = clausesOf(tokens);
  const [select, from, keys] = [clauses?.get("select"), clauses?.get("from"), clauses?.get("group")?.slice(1)];
  if (!select || !from?.[0] || /^(system|pg_\w+|information_schema)$/.test(from[0].text) || from[1]?.text === "(")
    return undefined;
  if (tokens.some(({ text }) => text === "over" || text === "time_bucket_gapfill")) return undefined;
  if (!keys && !select.some(({ text }, i) => aggregates.test(text) && select[i + 1]?.text === "(")) return undefined;

  const textOf = (part: Token[]) => sql.slice(part[0]?.from, part.at(-1)?.to);
  const conjuncts = conjunctsOf(clauses?.get("where") ?? []);
  const moving = conjuncts.find((conjunct) => conjunct.some(({ text }) => clock.test(text)));
  const fixed = conjuncts.filter((conjunct) => !conjunct.some(({ text }) => clock.test(text)));
  const items = [textOf(select)];
  const groups = keys ? [textOf(keys)] : [];
  const wanted = [...columns];
  const comparison = moving?.findIndex(({ text }) => ["<", ">", "between"].includes(text)) ?? -1;
  if (moving && comparison > 0 && ![...select, ...(keys ?? [])].some(({ text }) => bucketing.test(text))) {
    const width = /min|sec|'1 ?h/i.test(textOf(moving)) ? "1 minute" : "1 hour";
    const bucket = `time_bucket('${width}', ${textOf(moving.slice(0, comparison))})`;
    items.push(bucket);
    groups.push(bucket);
    wanted.push("bucket");
  }

  const names: string[] = [];
  for (const column of wanted) names.push(unusedName(column === "?column?" ? "value" : column, names));
  const source = from[0].text === "public" ? from[2] : from[0];
  const name = unusedName(`${plainName(source?.text ?? "", "query")}_summary`, taken);
  const lines = [
    `CREATE MATERIALIZED VIEW ${identifier(name)} (${names.map(identifier).join(", ")}) AS`,
    `SELECT ${items.join(", ")}`,
    `FROM ${textOf(from)}`,
    fixed.length > 0 && `WHERE ${fixed.map(textOf).join(" AND ")}`,
    groups.length > 0 && `GROUP BY ${groups.join(", ")}`,
  ];
  return { name, statement: lines.filter(Boolean).join("\n") };
}
