// Results are scanned by hand, because JSON.parse would round 64-bit integers and long decimals.
import { type ErrorDetail, Failure } from "./failure";

export interface Column {
  name: string;
  type: string;
}

/** A value as the daemon spelled it. */
export type Cell = string | null;
export type Row = Cell[];

export interface Table {
  columns: Column[];
  rows: Row[];
}

export interface Stats {
  elapsed_ms: number;
  rows_scanned: number;
  chunk_groups_read: number;
  chunk_groups_skipped: number;
  bytes_read: number;
  view: string | null;
}

export interface Result extends Table {
  stats?: Stats;
  /** Of a statement without rows. */
  command?: string;
  affected?: number;
  /** Whether further rows were left unread. */
  truncated?: boolean;
}

export const isNumeric = (column: Column) => /^(bigint|double precision|numeric(\(.*\))?)$/.test(column.type);
export const isTime = (column: Column) => /^(timestamptz|timestamp|date)$/.test(column.type);

/** A cell of a time column in milliseconds. Zoneless times are drawn as UTC. */
export function millisOf(cell: Cell | undefined): number {
  return cell ? Date.parse(cell.includes("T") && !cell.endsWith("Z") ? `${cell}Z` : cell) : NaN;
}

/** Returns the index after the JSON value at start, or -1 if the text ends first. */
function valueEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const char = text[at];
    if (char === '"') {
      for (at++; at < text.length && text[at] !== '"'; at++) if (text[at] === "\\") at++;
      if (depth === 0 && at < text.length) return at + 1;
    } else if (char === "[" || char === "{") {
      depth++;
    } else if (char === "]" || char === "}") {
      if (depth === 0) return at;
      if (--depth === 0) return at + 1;
    } else if (char === "," && depth === 0) {
      return at;
    }
  }
  return -1;
}

function cellOf(json: string, column: Column): Cell {
  if (json === "null") return null;
  if (json[0] !== '"' || column.type === "jsonb") return json;
  return json.includes("\\") ? (JSON.parse(json) as string) : json.slice(1, -1);
}

/** Appends the whole rows that text has from start on, and returns where they end. */
export function scanRows(text: string, start: number, { columns, rows }: Table): number {
  for (let done = start; ;) {
    let at = text[done] === "," ? done + 1 : done;
    if (text[at] !== "[") return done;
    const row: Row = [];
    for (const column of columns) {
      const end = valueEnd(text, ++at);
      if (end < 0) return done;
      row.push(cellOf(text.slice(at, end), column));
      at = end;
    }
    if (columns.length === 0) at++;
    if (at >= text.length) return done;
    rows.push(row);
    done = at + 1;
  }
}

export interface Limits {
  rows: number;
  characters: number;
}

const head = '{"columns":';
const rowsKey = ',"rows":[';

/** Reads a reply of /v1/query as it streams, and stops once it has passed a limit. */
export async function readResult(body: ReadableStream<Uint8Array>, limits: Limits): Promise<Result> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let table: Table | undefined;
  let pending = "";
  for (let characters = 0; ;) {
    // A connection that breaks is told by the text that is left.
    const chunk = await reader.read().catch(() => undefined);
    if (!chunk?.value) break;
    const text = decoder.decode(chunk.value, { stream: true });
    pending += text;
    characters += text.length;
    if (!table) {
      const end = pending.startsWith(head) ? valueEnd(pending, head.length) : -1;
      if (end < 0 || !pending.startsWith(rowsKey, end)) continue;
      table = { columns: JSON.parse(pending.slice(head.length, end)), rows: [] };
      pending = pending.slice(end + rowsKey.length);
    }
    pending = pending.slice(scanRows(pending, 0, table));
    if (table.rows.length > limits.rows || characters > limits.characters) {
      await reader.cancel().catch(() => undefined);
      return { columns: table.columns, rows: table.rows.slice(0, limits.rows), truncated: true };
    }
  }
  return { columns: [], rows: [], ...table, ...parseEnd(pending, table !== undefined) };
}

/** Parses what follows the rows, or the whole reply if it has none. */
function parseEnd(text: string, afterRows: boolean): Partial<Result> {
  const lateError = /\n"error":(.*)\s*$/.exec(text)?.[1];
  let end: Partial<Result> & { error?: ErrorDetail };
  try {
    end = JSON.parse(lateError ? `{"error":${lateError}}` : afterRows ? text.replace(/^\],/, "{") : text);
  } catch {
    throw new Failure({ code: "cut_off", message: "the result was cut off before its end" });
  }
  if (end.error) throw new Failure(end.error);
  return end;
}
