import type { Relation } from "../daemon/schema";

/** The words that name nothing unless they are quoted. */
export const reserved =
  `all analyse analyze and any array as asc asymmetric authorization binary both case cast check collate collation
column concurrently constraint create cross current_catalog current_date current_role current_schema current_time current_timestamp
current_user default deferrable desc distinct do else end except false fetch for foreign freeze from full grant group having ilike in
initially inner intersect into is isnull join lateral leading left like limit localtime localtimestamp natural not notnull null offset
on only or order outer overlaps placing primary references returning right select session_user similar some symmetric system_user table
tablesample then to trailing true union unique user using variadic verbose when where window with`.split(/\s/);

/** Spells a name in SQL, in quotes only where it needs them. */
export function identifier(name: string): string {
  return /^[a-z_][a-z\d_]*$/.test(name) && !reserved.includes(name) ? name : `"${name.replaceAll('"', '""')}"`;
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function qualified({ kind, name }: Relation): string {
  return (kind === "system" ? "system." : "") + identifier(name);
}

/** Makes a name of any text, such as a file's name, that needs no quotes. */
export function plainName(text: string, fallback: string): string {
  const name =
    text
      .toLowerCase()
      .replace(/[^\p{L}\d]+/gu, "_")
      .replace(/^_|_$/g, "")
      .slice(0, 60) || fallback;
  return /^\d/.test(name) || reserved.includes(name) ? `${fallback}_${name}` : name;
}

/** Numbers a name until it is none of those taken, in any letter case. */
export function unusedName(name: string, taken: readonly string[]): string {
  const used = new Set(taken.map((other) => other.toLowerCase()));
  let candidate = name;
  for (let n = 2; used.has(candidate.toLowerCase()); n++) candidate = `${name}_${n}`;
  return candidate;
}
