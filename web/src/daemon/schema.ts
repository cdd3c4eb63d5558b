import { useLoad } from "../state/load";
import type { Column } from "./result";
import { records } from "./sql";

/** A table or a view. */
export interface Relation {
  name: string;
  kind: "table" | "view" | "system";
  columns: Column[];
  rows: number;
  bytes: number;
  timeColumn: string | null;
}

const relationsSQL = `SELECT c.table_schema AS schema, c.table_name AS relation, c.column_name AS name, c.data_type AS type,
  v.name AS view, t.rows, t.bytes, t.time_column
FROM information_schema.columns c
LEFT JOIN system.tables t ON t.name = c.table_name AND c.table_schema = 'public'
LEFT JOIN system.views v ON v.name = c.table_name AND c.table_schema = 'public'
WHERE c.table_schema IN ('public', 'system') ORDER BY 1, 2, c.ordinal_position`;

const shortTypes: Record<string, string> = {
  "timestamp with time zone": "timestamptz",
  "timestamp without time zone": "timestamp",
};

async function loadRelations(signal: AbortSignal): Promise<Relation[]> {
  const relations: Relation[] = [];
  type Key = "schema" | "relation" | "name" | "type" | "view" | "rows" | "bytes" | "time_column";
  for (const r of await records<Key>(relationsSQL, signal)) {
    const kind = r.schema === "system" ? "system" : r.view === null ? "table" : "view";
    const name = r.relation ?? "";
    let last = relations.at(-1);
    if (last?.name !== name || last.kind !== kind) {
      last = { name, kind, columns: [], rows: Number(r.rows), bytes: Number(r.bytes), timeColumn: r.time_column };
      relations.push(last);
    }
    last.columns.push({ name: r.name ?? "", type: shortTypes[r.type ?? ""] ?? r.type ?? "" });
  }
  return relations;
}

/** Follows the schema, which grows as data arrives. Often, while there is no table to show. */
export function useRelations(page: string, eager: boolean) {
  return useLoad(page, loadRelations, eager ? 2000 : 30_000);
}

export async function functionNames(signal: AbortSignal): Promise<string[]> {
  const functions = await records<"name">(
    "SELECT DISTINCT name FROM system.functions WHERE kind <> 'catalog' ORDER BY 1",
    signal,
  );
  return functions.map((f) => f.name ?? "");
}
