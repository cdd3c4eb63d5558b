// Enough of a lexer to find the statements and the clauses of SQL. The daemon does the parsing.

export interface Token {
  /** A word in lower case; anything else as it is written. */
  text: string;
  from: number;
  to: number;
  /** How many brackets enclose it. */
  depth: number;
}

const pattern =
  /--.*|\/\*|[eE]'(?:[^'\\]|\\[^]|'')*'?|'(?:[^']|'')*'?|"(?:[^"]|"")*"?|(\$(?:[\p{L}_][\p{L}\d_]*)?\$)[^]*?(?:\1|$)|[\p{L}\d_][\p{L}\d_$]*|\S/gu;

function commentEnd(sql: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark; (mark = marks.exec(sql));) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return sql.length;
}

/** Returns the tokens, without comments. */
export function tokenize(sql: string): Token[] {
  const tokens: Token[] = [];
  const lexer = new RegExp(pattern);
  for (let depth = 0, match; (match = lexer.exec(sql));) {
    const [text] = match;
    if (text === "/*") lexer.lastIndex = commentEnd(sql, match.index);
    if (text === "/*" || text.startsWith("--")) continue;
    if (text === ")" || text === "]") depth--;
    tokens.push({ text: /["'$]/.test(text) ? text : text.toLowerCase(), from: match.index, to: lexer.lastIndex, depth });
    if (text === "(" || text === "[") depth++;
  }
  return tokens;
}

/** Returns the tokens of the last statement, whose result is the one shown. */
export function lastStatement(sql: string): Token[] {
  const tokens = tokenize(sql);
  while (tokens.at(-1)?.text === ";") tokens.pop();
  return tokens.slice(tokens.findLastIndex((token) => token.text === ";") + 1);
}

/** Returns SQL that explains the last statement under the settings before it, or undefined if that is no query. */
export function explained(sql: string, analyze: boolean): string | undefined {
  const [first] = lastStatement(sql);
  if (!first || !["select", "with", "values", "table", "("].includes(first.text)) return undefined;
  const before = tokenize(sql.slice(0, first.from));
  const settings = before.flatMap((token, i) => {
    const starts = (i === 0 || before[i - 1]?.text === ";") && (token.text === "set" || token.text === "reset");
    return starts ? [sql.slice(token.from, before.slice(i).find(({ text }) => text === ";")?.to)] : [];
  });
  return `${settings.join("")}EXPLAIN ${analyze ? "ANALYZE " : ""}${sql.slice(first.from)}`;
}
