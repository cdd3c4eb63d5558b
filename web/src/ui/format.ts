type Figure = number | string | null | undefined;

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });

export const count = (n: Figure) => whole.format(Number(n));
export const compact = (n: Figure) => short.format(Number(n));
export const counted = (n: Figure, noun: string) => `${count(n)} ${noun}${Number(n) === 1 ? "" : "s"}`;

/** A measured value, rounded for reading. Tables show every digit. */
export function measure(n: number): string {
  const size = Math.abs(n);
  if (size !== 0 && (size < 1e-5 || size >= 1e15) && Number.isFinite(n)) return n.toExponential(3);
  return size >= 1e5 ? whole.format(n) : precise.format(n);
}

export function bytes(n: Figure): string {
  if (n === null || n === undefined) return "–";
  const power = Math.min(Math.max(Math.floor(Math.log2(Number(n)) / 10), 0), 4);
  const scaled = Number(n) / 1024 ** power;
  return `${scaled.toFixed(power > 0 && scaled < 100 ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

export function duration(ms: number): string {
  if (ms < 1000) return `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
  if (ms < 60_000) return `${(ms / 1000).toFixed(1)} s`;
  const minutes = Math.floor(ms / 60_000);
  if (minutes < 60) return `${minutes} min`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} h ${minutes % 60} min` : `${Math.floor(minutes / 1440)} days`;
}

/** A time in UTC, to the second or the millisecond. */
export function clock(ms: number, precision: "s" | "ms" = "s"): string {
  return Number.isNaN(ms)
    ? "–"
    : new Date(ms)
        .toISOString()
        .replace("T", " ")
        .slice(0, precision === "s" ? -5 : -1);
}

export const capitalized = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);
