import { type Column, isNumeric, isTime, type Row } from "../daemon/result";

const ascending = <T>(a: T, b: T) => (a < b ? -1 : a > b ? 1 : 0);

/** Settles two numbers that are equal as doubles by their digits. */
function compareDigits(a: string, b: string): number {
  const parts = [a, b].map((text) => /^(-?\d+)(?:\.(\d+))?$/.exec(text));
  const scale = Math.max(...parts.map((part) => part?.[2]?.length ?? 0));
  const [x, y] = parts.map((part) => (part ? BigInt(`${part[1]}${(part[2] ?? "").padEnd(scale, "0")}`) : 0n));
  return ascending(x, y);
}

/** Sorts by one column, exactly, with NULL last and NaN above all numbers. */
export function sortRows(rows: Row[], index: number, column: Column, descending: boolean): Row[] {
  const [numeric, time] = [isNumeric(column), isTime(column)];
  const keyOf = (text: string) => {
    if (numeric) return text === "NaN" ? Infinity : Number(text.replace(/Inf$/, "Infinity"));
    // Without its Z, a whole second sorts before its fractions.
    return time ? text.replace("Z", "") : text;
  };
  const keyed = rows.flatMap((row) => {
    const text = row[index];
    return typeof text === "string" ? [{ row, text, key: keyOf(text) }] : [];
  });
  keyed.sort(
    (a, b) =>
      (descending ? -1 : 1) * (ascending(a.key, b.key) || (numeric && a.text !== b.text ? compareDigits(a.text, b.text) : 0)),
  );
  return [...keyed.map(({ row }) => row), ...rows.filter((row) => row[index] === null)];
}
