import { persisted } from "../state/store";
import type { Language } from "./editor";

export interface Entry {
  language: Language;
  text: string;
  at: number;
  failed: boolean;
  /** The names of its result's columns. */
  columns: string[];
}

const maxEntries = 100;
const maxLength = 20_000;

/** The queries that were run in this browser, the latest first. */
export const queryHistory = persisted<Entry[]>("history", []);

export function remember(entry: Entry): void {
  if (entry.text.length > maxLength) return;
  const others = queryHistory.get().filter(({ language, text }) => language !== entry.language || text !== entry.text);
  queryHistory.set([entry, ...others].slice(0, maxEntries));
}
