// Chooses a chart from the types of a result's columns.
import { type Column, isNumeric, isTime, millisOf, type Row, type Table } from "../daemon/result";

export interface Series {
  name: string;
  values: (number | null)[];
}

export interface Lines {
  kind: "lines";
  /** Ascending; in milliseconds if xIsTime. */
  x: number[];
  xIsTime: boolean;
  series: Series[];
  /** How many series there are beyond those drawn. */
  omitted: number;
  /** Whether a series has several values for one x, of which the last is drawn. */
  overlapping: boolean;
  /** Whether x has every step, so that a missing value is a gap in its series. */
  regular: boolean;
}

export interface Bars {
  kind: "bars";
  labels: string[];
  series: Series[];
  omitted: number;
}

export interface Figures {
  kind: "figures";
  figures: { name: string; text: string }[];
}

export type Shape = Lines | Bars | Figures;

const maxSeries = 50;
const maxBars = 200;

interface Indexed extends Column {
  index: number;
}

function numberAt(row: Row, { index }: Indexed): number | null {
  const value = Number(row[index] ?? NaN);
  return Number.isFinite(value) ? value : null;
}

const labelOf = (row: Row, keys: Indexed[]) => keys.map(({ index }) => row[index] ?? "NULL").join(" · ");

/** Returns undefined if the result has nothing to draw. step is the distance of its times, if that is known. */
export function shapeOf(table: Table, step?: number): Shape | undefined {
  const { rows } = table;
  const columns = table.columns.map((column, index) => ({ ...column, index }));
  const numbers = columns.filter(isNumeric);
  const time = columns.find(isTime);
  const labels = columns.filter((column) => !isNumeric(column) && !isTime(column));
  const [firstRow] = rows;
  if (!firstRow || numbers.length === 0) return undefined;
  if (time && rows.some((row) => row[time.index] !== firstRow[time.index])) return lines(rows, time, numbers, labels, step);
  if (labels.length > 0) return bars(rows, numbers, labels);
  if (rows.length === 1)
    return { kind: "figures", figures: numbers.map(({ name, index }) => ({ name, text: firstRow[index] ?? "NULL" })) };
  const [x, ...ys] = numbers;
  return x && ys.length > 0 ? lines(rows, x, ys, []) : undefined;
}

function lines(rows: Row[], axis: Indexed, numbers: Indexed[], labels: Indexed[], step?: number): Lines | undefined {
  const xIsTime = isTime(axis);
  const groups = new Map<string, { row: Row; x: number }[]>();
  for (const row of rows) {
    const x = xIsTime ? millisOf(row[axis.index]) : (numberAt(row, axis) ?? NaN);
    if (Number.isNaN(x)) continue;
    const label = labelOf(row, labels);
    const group = groups.get(label) ?? [];
    if (group.push({ row, x }) === 1) groups.set(label, group);
  }
  const drawn = [...groups]
    .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }))
    .slice(0, Math.ceil(maxSeries / numbers.length));
  const known = [...new Set(drawn.flatMap(([, points]) => points.map((point) => point.x)))].sort((a, b) => a - b);
  const [first, last] = [known[0], known.at(-1)];
  if (first === undefined || last === undefined) return undefined;
  const x = step ? Array.from({ length: (last - first) / step + 1 }, (_, i) => first + i * step) : known;
  const places = new Map(x.map((value, i) => [value, i]));
  const series = drawn.flatMap(([label, points]) =>
    numbers.slice(0, maxSeries).map((column) => {
      const values = x.map((): number | null => null);
      for (const point of points) values[places.get(point.x) ?? 0] = numberAt(point.row, column);
      return { name: labels.length === 0 ? column.name : numbers.length === 1 ? label : `${label} · ${column.name}`, values };
    }),
  );
  const overlapping = drawn.some(([, points]) => new Set(points.map((point) => point.x)).size < points.length);
  return {
    kind: "lines",
    x,
    xIsTime,
    series,
    omitted: groups.size * numbers.length - series.length,
    overlapping,
    regular: step !== undefined,
  };
}

function bars(all: Row[], numbers: Indexed[], labels: Indexed[]): Bars {
  const rows = all.slice(0, maxBars);
  return {
    kind: "bars",
    labels: rows.map((row) => labelOf(row, labels)),
    series: numbers.map((column) => ({ name: column.name, values: rows.map((row) => numberAt(row, column)) })),
    omitted: all.length - rows.length,
  };
}

/** Whether a chart tells all that the table does, and so is shown first. */
export function isFaithful(shape: Shape | undefined): boolean {
  return shape?.kind === "lines" && shape.xIsTime && shape.omitted === 0 && !shape.overlapping && shape.series.length <= 24;
}
