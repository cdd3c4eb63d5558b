// The search box's language, and its translation to SQL.
import { Failure } from "../daemon/failure";
import { type Cell, type Column, isNumeric } from "../daemon/result";
import { identifier, literal } from "../sql/names";

const quoted = String.raw`"(?:[^"\\]|\\.)*"`;
const termPattern = new RegExp(String.raw`(-?)(?:(${quoted}|[^\s":<>=]+)(:|=|>=|<=|>|<))?(${quoted}|\S+)`, "gs");

const unquote = (text: string) =>
  /^".*"$/s.test(text) ? text.slice(1, -1).replace(/\\(.)/gs, (_, c: string) => (c === "n" ? "\n" : c === "r" ? "\r" : c)) : text;
const quote = (text: string) =>
  /^[\p{L}\d_./@][\p{L}\d_./@-]*$/u.test(text)
    ? text
    : `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r")}"`;
const likeEscaped = (text: string) => text.replace(/[\\%_]/g, "\\$&");

/** The term that keeps, or leaves out, the rows in which a field has a value. */
export function termFor(field: string, value: Cell, keep: boolean): string {
  return `${keep === (value !== null) ? "" : "-"}${quote(field)}:${value === null ? "*" : quote(value)}`;
}

const termsOf = (search: string) => Array.from(search.matchAll(termPattern), ([term]) => term);

export const hasTerm = (search: string, term: string) => termsOf(search).includes(term);

/** Adds a term in place of its opposite, or removes it if it is there. */
export function toggleTerm(search: string, term: string): string {
  const opposite = term.startsWith("-") ? term.slice(1) : `-${term}`;
  const others = termsOf(search).filter((other) => other !== term && other !== opposite);
  return (hasTerm(search, term) ? others : [...others, term]).join(" ");
}

function fieldCondition(column: Column, operator: string, value: string): string {
  const name = identifier(column.name);
  const asText = column.type === "text" ? name : `${name}::text`;
  const text = unquote(value);
  const isEquality = operator === ":" || operator === "=";
  if (isEquality && value === "*") return `${name} IS NOT NULL`;
  if (isEquality && value === text && text.includes("*"))
    return `${asText} ILIKE ${literal(likeEscaped(text).replaceAll("*", "%"))}`;
  const isNumber = isNumeric(column) && /^-?\d+(\.\d+)?$/.test(text);
  return `${name} ${isEquality ? "=" : operator} ${isNumber ? text : literal(text)}`;
}

function textCondition(value: string, searched: Column[]): string {
  const text = unquote(value);
  const pattern = `%${value === text ? likeEscaped(text).replaceAll("*", "%") : likeEscaped(text)}%`;
  const isWord = value === text && /^[\p{L}\d]+$/u.test(text);
  const tests = searched.map(({ name }) =>
    isWord ? `match(${identifier(name)}, ${literal(text)})` : `${identifier(name)} ILIKE ${literal(pattern)}`,
  );
  return tests.length > 1 ? `(${tests.join(" OR ")})` : (tests[0] ?? "false");
}

/** Returns conditions that must all hold. Words without a field are sought in the searched columns. */
export function conditionsOf(search: string, columns: Column[], searched: Column[]): string[] {
  return Array.from(search.matchAll(termPattern), ([term, negated, field, operator = "", value = ""]) => {
    const name = field && unquote(field);
    const column = columns.find((c) => c.name === name) ?? columns.find((c) => c.name.toLowerCase() === name?.toLowerCase());
    if (/^(OR|AND|NOT)$/.test(term)) {
      throw new Failure({
        code: "search",
        message: `the search has no ${term}`,
        hint: `all terms must hold, and a minus sign negates one; write "${term}" to find the word`,
      });
    }
    // What only looks like a field, as in a URL or a time of day, is text.
    const condition = column
      ? fieldCondition(column, operator, value)
      : textCondition(field ? field + operator + value : value, searched);
    return negated ? `(${condition}) IS NOT TRUE` : condition;
  });
}
