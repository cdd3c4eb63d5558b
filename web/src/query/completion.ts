import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import type { Relation } from "../daemon/schema";
import { identifier, qualified, reserved } from "../sql/names";
import { type Token, tokenize } from "../sql/tokens";

export interface Vocabulary {
  relations: Relation[];
  functions: string[];
}

const phrases =
  `SELECT,FROM,WHERE,GROUP BY,ORDER BY,HAVING,LIMIT,OFFSET,AND,OR,NOT,AS,ASC,DESC,DISTINCT,BETWEEN,IN,LIKE,ILIKE,IS NULL,
IS NOT NULL,CASE,WHEN,THEN,ELSE,END,JOIN,LEFT JOIN,ON,USING,UNION ALL,WITH,OVER,PARTITION BY,FILTER,INTERVAL,EXPLAIN,INSERT INTO,VALUES,
UPDATE,SET,DELETE FROM,CREATE TABLE,CREATE MATERIALIZED VIEW,CREATE INDEX,REFRESH MATERIALIZED VIEW,ALTER TABLE,DROP TABLE,TRUNCATE,
CHECKPOINT,VACUUM,BEGIN,COMMIT,ROLLBACK,SHOW`.split(/,\s*/);

export const keywords = [...reserved, ...phrases].join(" ").toLowerCase();

const beforeRelation = new Set(["from", "join", "into", "update", "table", "truncate", "view", "vacuum"]);

const nameOf = (token: Token | undefined) => token?.text.replace(/^"|"$/g, "").replaceAll('""', '"').toLowerCase();

/** The relations that the tokens name, each with the names by which its columns can be qualified. */
function mentioned(tokens: Token[], relations: Relation[]) {
  return tokens.flatMap((token, i) => {
    const inSystem = tokens[i - 2]?.text === "system";
    const relation = relations.find(({ name, kind }) => name.toLowerCase() === nameOf(token) && (kind === "system") === inSystem);
    const alias = tokens[i + 1]?.text === "as" ? tokens[i + 2] : tokens[i + 1];
    return relation ? [{ relation, names: [nameOf(token), nameOf(alias)] }] : [];
  });
}

function columnsOf(relations: Relation[]): Completion[] {
  const types = new Map(relations.flatMap(({ columns }) => columns.map(({ name, type }) => [name, type])));
  return [...types].map(([name, type]) => ({ label: name, apply: identifier(name), detail: type, type: "property", boost: 3 }));
}

/** Offers tables after FROM and its like, and elsewhere the columns of the tables that the text names. */
export function completeSQL(context: CompletionContext, { relations, functions }: Vocabulary): CompletionResult | null {
  const text = context.state.doc.toString();
  const tokens = tokenize(text);
  const typed = tokens.find(({ from, to }) => from < context.pos && context.pos <= to);
  const word = typed && /^[\p{L}_][\p{L}\d_]*$/u.test(typed.text) ? typed : undefined;
  if (!word && typed?.text !== "." && !context.explicit) return null;
  const from = word?.from ?? context.pos;
  const before = tokens.filter(({ to }) => to <= from);
  const offer = (options: Completion[]) => ({ from, options, validFor: /^[\p{L}\d_]*$/u });
  const used = mentioned(tokens, relations);

  if (before.at(-1)?.text === ".") {
    const owner = nameOf(before.at(-2));
    if (owner === "system")
      return offer(relations.filter(({ kind }) => kind === "system").map(({ name }) => ({ label: name, type: "class" })));
    return offer(columnsOf(used.filter(({ names }) => names.includes(owner)).map(({ relation }) => relation)));
  }
  if (beforeRelation.has(before.at(-1)?.text ?? "")) {
    return offer(
      relations.map((r) => ({ label: qualified(r), detail: r.kind, type: "class", boost: r.kind === "system" ? 0 : 3 })),
    );
  }
  return offer([
    ...columnsOf(used.length > 0 ? used.map(({ relation }) => relation) : relations.filter(({ kind }) => kind !== "system")),
    ...phrases.map((label) => ({ label, type: "keyword", boost: 1 })),
    ...functions.map((label) => ({ label, detail: "function", type: "function" })),
  ]);
}
