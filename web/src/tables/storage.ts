import type { Relation } from "../daemon/schema";
import { inspect, records } from "../daemon/sql";
import { identifier, literal, qualified } from "../sql/names";

export const sampleRows = 20_000;
export const listedStripes = 100;

const fixedWidths: Record<string, number> = { boolean: 1, date: 4, interval: 16, numeric: 16 };

/** The mean bytes of each column's values in a row before compression, from a sample. NULL counts as none. */
async function plainWidths(relation: Relation, signal: AbortSignal): Promise<Map<string, number>> {
  const sizes = relation.columns.map(({ name, type }) => {
    const column = identifier(name);
    if (type === "text" || type === "bytea") return `sum(octet_length(${column}))`;
    return type === "jsonb" ? `sum(octet_length(${column}::text))` : `count(${column}) * ${fixedWidths[type] ?? 8}`;
  });
  const sample = `SELECT * FROM ${qualified(relation)} LIMIT ${sampleRows}`;
  const [[rows, ...sums] = []] = (await inspect(`SELECT count(*), ${sizes.join(", ")} FROM (${sample}) sample`, signal)).rows;
  return new Map(relation.columns.map(({ name }, i) => [name, Number(sums[i]) / Number(rows)]));
}

/** How a table is stored. */
export async function loadStorage(relation: Relation, signal: AbortSignal) {
  const name = literal(relation.name);
  type TableKey =
    | "rows"
    | "bytes"
    | "stripes"
    | "segments"
    | "head_rows"
    | "sort_key"
    | "compression"
    | "retention"
    | "inferred"
    | "access_method";
  const [[table], columns, stripes, [striped], widths] = await Promise.all([
    records<TableKey>(`SELECT * FROM system.tables WHERE name = ${name}`, signal),
    records<"name" | "type" | "bytes" | "not_null" | "sort_key_position">(
      `SELECT * FROM system.columns WHERE table_name = ${name} ORDER BY position`,
      signal,
    ),
    records<"segment" | "stripe" | "rows" | "deleted_rows" | "chunk_groups" | "bytes" | "min_time" | "max_time">(
      `SELECT * FROM system.stripes WHERE table_name = ${name} ORDER BY max_time DESC, segment DESC, stripe LIMIT ${listedStripes}`,
      signal,
    ),
    records<"rows">(`SELECT sum(rows) AS rows FROM system.stripes WHERE table_name = ${name}`, signal),
    // A damaged stripe fails the sample, and the rest is what helps to look into that.
    plainWidths(relation, signal).catch(() => new Map<string, number>()),
  ]);
  const sized = columns.map((column) => ({
    ...column,
    plainBytes: (widths.get(column.name ?? "") ?? NaN) * Number(striped?.rows),
  }));
  return table && { table, stripes, columns: sized, plainBytes: sized.reduce((sum, column) => sum + column.plainBytes, 0) };
}
