// Pages are routed by the URL's hash, since paths such as /query and /metrics belong to the API.
import { Store } from "./store";

export type Params = Record<string, string | undefined>;

export interface Route {
  page: string;
  params: Params;
}

function current(): Route {
  const [, page, search] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { page: page || "query", params: Object.fromEntries(new URLSearchParams(search)) };
}

export const route = new Store(current());
addEventListener("hashchange", () => route.set(current()));

export function link(page: string, params: Params = {}): string {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(params)) if (value) search.set(name, value);
  return search.size > 0 ? `#/${page}?${search}` : `#/${page}`;
}

export function navigate(page: string, params: Params = {}, how: "push" | "replace" = "push"): void {
  const hash = link(page, params);
  if (hash === location.hash) return;
  history[how === "push" ? "pushState" : "replaceState"](null, "", hash);
  route.set(current());
}
