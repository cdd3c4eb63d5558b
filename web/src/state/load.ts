import { useEffect, useState } from "preact/hooks";
import { Failure } from "../daemon/failure";
import { Store, useStore } from "./store";

export interface Loaded<T> {
  /** The latest value, which stays while the next one loads. */
  value?: T;
  failure?: Failure;
  loading: boolean;
}

const revision = new Store(0);

/** Makes every part of the page read the daemon again, as after a write or with another token. */
export function reloadAll(): void {
  revision.set(revision.get() + 1);
}

const recoveryPollMs = 1000;

/** Calls load whenever key changes, and again everyMs after each answer. key must cover all that load depends on. */
export function useLoad<T>(key: string, load: (signal: AbortSignal) => Promise<T>, everyMs = 0): Loaded<T> {
  const [state, setState] = useState<Loaded<T>>({ loading: true });
  const seen = useStore(revision);
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    let timer = 0;
    const schedule = (ms: number) => {
      if (ms > 0) timer = setTimeout(() => (document.hidden ? schedule(ms) : void attempt()), ms);
    };
    const attempt = async () => {
      try {
        const value = await load(signal);
        if (signal.aborted) return;
        setState({ value, loading: false });
        schedule(everyMs);
      } catch (error) {
        if (signal.aborted) return;
        const failure = Failure.from(error);
        setState({ failure, loading: false });
        if (!failure.isRefusal) schedule(failure.code === "not_running" ? recoveryPollMs : everyMs);
      }
    };
    setState(({ value }) => ({ value, loading: true }));
    void attempt();
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
    // oxlint-disable-next-line react-hooks/exhaustive-deps -- key stands for load
  }, [key, everyMs, seen]);
  return state;
}
