import { useRef, useState } from "preact/hooks";
import { Failure } from "../daemon/failure";
import { evaluate, type PromResult } from "../daemon/promql";
import type { Result } from "../daemon/result";
import { execute, read } from "../daemon/sql";
import { reloadAll } from "../state/load";
import { spanOf, type Step, stepFor } from "../ui/range";
import type { Language } from "./editor";
import { remember } from "./history";

export interface Query {
  language: Language;
  text: string;
  /** For PromQL: the range, and whether only its end is evaluated. */
  range: string;
  instant: boolean;
}

/** Who asked for a query. What comes from a link only reads. */
export type Origin = "user" | "link";

export interface Outcome {
  id: number;
  query: Query;
  origin: Origin;
  elapsedMs: number;
  result?: Result | PromResult;
  step?: Step;
  failure?: Failure;
  cancelled?: boolean;
}

export const defaultRange = "1h";
const pointsPerSeries = 400;

async function perform({ language, text, range, instant }: Query, origin: Origin, signal: AbortSignal) {
  if (language === "sql") return { result: await (origin === "user" ? execute : read)(text, signal) };
  const span = spanOf(range);
  if (!span) throw new Failure({ code: "bad_range", message: `"${range}" is no range of time` });
  if (instant) return { result: await evaluate(text, span, signal) };
  const step = stepFor(span, pointsPerSeries);
  return {
    step,
    result: await evaluate(text, { from: Math.ceil(span.from / step.ms) * step.ms, to: span.to, step: step.ms }, signal),
  };
}

/** Runs one query at a time. Breaking the connection is what cancels one in the daemon. */
export function useRunner() {
  const current = useRef<AbortController | undefined>(undefined);
  const [startedAt, setStartedAt] = useState<number>();
  const [outcome, setOutcome] = useState<Outcome>();

  const run = async (query: Query, origin: Origin) => {
    current.current?.abort();
    const controller = (current.current = new AbortController());
    const start = performance.now();
    setStartedAt(start);
    const end: Partial<Outcome> = await perform(query, origin, controller.signal).catch((error: unknown) =>
      controller.signal.aborted ? { cancelled: true } : { failure: Failure.from(error) },
    );
    if (current.current !== controller) return;
    setStartedAt(undefined);
    setOutcome({ id: start, query, origin, elapsedMs: performance.now() - start, ...end });
    if (origin === "user" || end.result) {
      const columns = end.result?.columns.map(({ name }) => name) ?? [];
      remember({ language: query.language, text: query.text, at: Date.now(), failed: end.failure !== undefined, columns });
    }
    // Any statement of the text may have changed the schema.
    if (origin === "user" && query.language === "sql" && (end.result?.command || /;\s*\S/.test(query.text))) reloadAll();
  };

  return { outcome, startedAt, run, cancel: () => current.current?.abort() };
}
