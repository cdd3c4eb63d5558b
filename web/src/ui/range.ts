// A range is spelled "15m" (up to the present), "all", or "FROM..TO" in RFC 3339.

/** Milliseconds since the epoch. to is exclusive. */
export interface Span {
  from: number;
  to: number;
}

const units = { millisecond: 1, second: 1000, minute: 60_000, hour: 3_600_000, day: 86_400_000 };
const unitsByLetter: Record<string, number> = { m: units.minute, h: units.hour, d: units.day };

export const presets: Record<string, string> = {
  "5m": "Last 5 minutes",
  "15m": "Last 15 minutes",
  "1h": "Last hour",
  "6h": "Last 6 hours",
  "24h": "Last 24 hours",
  "7d": "Last 7 days",
  "30d": "Last 30 days",
};

export const isFixed = (range: string) => range.includes("..");

/** Returns undefined for "all", and for what is no range. */
export function spanOf(range: string, now = Date.now()): Span | undefined {
  const [, count, letter = ""] = /^(\d{1,5})([mhd])$/.exec(range) ?? [];
  if (count) return { from: now - Number(count) * (unitsByLetter[letter] ?? 0), to: now };
  const [from = NaN, to = NaN] = range.split("..").map(Date.parse);
  return from < to ? { from, to } : undefined;
}

export const isoOf = (ms: number) => new Date(ms).toISOString();

export function fixedRange({ from, to }: Span): string {
  return `${isoOf(Math.floor(from))}..${isoOf(Math.floor(from) + Math.max(Math.ceil(to - from), 1))}`;
}

export interface Step {
  ms: number;
  /** As SQL and people read it. */
  interval: string;
}

const roundCounts: [keyof typeof units, number[]][] = [
  ["millisecond", [1, 10, 100]],
  ["second", [1, 2, 5, 10, 15, 30]],
  ["minute", [1, 2, 5, 10, 15, 30]],
  ["hour", [1, 2, 3, 6, 12]],
  ["day", [1, 2, 7, 14, 30, 90, 365]],
];

function stepOf(unit: keyof typeof units, count: number): Step {
  return { ms: count * units[unit], interval: `${count} ${unit}${count === 1 ? "" : "s"}` };
}

/** The smallest round step that cuts a span into at most so many. */
export function stepFor({ from, to }: Span, atMost: number): Step {
  const least = (to - from) / atMost;
  const round = roundCounts.flatMap(([unit, counts]) => counts.map((count) => stepOf(unit, count)));
  return round.find(({ ms }) => ms >= least) ?? stepOf("day", Math.ceil(least / units.day));
}
