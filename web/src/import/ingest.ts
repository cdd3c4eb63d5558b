import { Failure } from "../daemon/failure";
import { upload } from "../daemon/http";
import { type Column, scanRows, type Table } from "../daemon/result";

/** The parameters of the ingest route. An empty one is left to detection. */
export type Options = Record<string, string>;

export interface Receipt {
  table: string;
  /** Those that the file names itself, as line protocol does. */
  tables?: string[];
  rows: number;
  rejected: number;
  warnings: string[];
}

export interface Preview extends Receipt {
  timeColumn: string;
  firstRows: Table;
  /** Whether only the start of the file was read. */
  partial: boolean;
}

const sampleBytes = 4 << 20;
const firstRowsKey = '"first_rows":[';

function pathOf(table: string, options: Options): string {
  const given = Object.entries(options).filter(([, value]) => value !== "");
  return `v1/ingest/${encodeURIComponent(table)}?${new URLSearchParams(given)}`;
}

async function dryRun(body: Blob, table: string, options: Options, signal: AbortSignal) {
  const text = await upload(pathOf(table, { ...options, dry_run: "true" }), body, { signal });
  const reply = JSON.parse(text) as Receipt & { time_column: string; columns: Column[] };
  const firstRows = { columns: reply.columns, rows: [] };
  scanRows(text, text.indexOf(firstRowsKey) + firstRowsKey.length, firstRows);
  return { ...reply, timeColumn: reply.time_column, firstRows };
}

/** Asks what a load would do. Of a large file it sends the first lines, unless they cannot stand alone, as in Parquet or gzip. */
export async function preview(file: Blob, table: string, options: Options, signal: AbortSignal): Promise<Preview> {
  if (file.size > sampleBytes) {
    const start = new Uint8Array(await file.slice(0, sampleBytes).arrayBuffer());
    try {
      const sampled = await dryRun(file.slice(0, start.lastIndexOf(10) + 1), table, options, signal);
      if (sampled.rows > 0) return { ...sampled, partial: true };
    } catch (error) {
      if (signal.aborted || Failure.from(error).isRefusal) throw error;
    }
  }
  return { ...(await dryRun(file, table, options, signal)), partial: false };
}

/** Loads a file as one request, which is stored whole or not at all, and once however often its key is sent. */
export async function load(
  file: Blob,
  table: string,
  options: Options,
  key: string,
  signal: AbortSignal,
  onProgress: (bytes: number) => void,
) {
  return JSON.parse(
    await upload(pathOf(table, options), file, { signal, onProgress, headers: { "Idempotency-Key": key } }),
  ) as Receipt;
}

/** crypto.randomUUID exists only on HTTPS and loopback. */
export const newKey = () => `console-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
