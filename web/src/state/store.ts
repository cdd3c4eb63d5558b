import { useLayoutEffect, useState } from "preact/hooks";

/** A value that lives outside any component. */
export class Store<T> {
  readonly #listeners = new Set<() => void>();
  #value: T;

  constructor(value: T) {
    this.#value = value;
  }

  get(): T {
    return this.#value;
  }

  set(value: T): void {
    this.#value = value;
    for (const listener of this.#listeners) listener();
  }

  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export function useStore<T>(store: Store<T>): T {
  const [, setSeen] = useState(store.get());
  useLayoutEffect(() => {
    const update = () => setSeen(store.get());
    update();
    return store.subscribe(update);
  }, [store]);
  return store.get();
}

/** A store that the browser keeps. Where its storage is full or forbidden, the value lasts as long as the page. */
export function persisted<T>(name: string, initial: T, area: "localStorage" | "sessionStorage" = "localStorage"): Store<T> {
  const key = `ingestd.${name}`;
  const read = () => attempt(() => JSON.parse(window[area].getItem(key) ?? "null") as T | null) ?? initial;
  const store = new Store(read());
  store.subscribe(() => attempt(() => window[area].setItem(key, JSON.stringify(store.get()))));
  addEventListener("storage", (event) => {
    if (event.key === key && event.newValue !== JSON.stringify(store.get())) store.set(read());
  });
  return store;
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
