import { persisted, Store } from "./store";

const system = matchMedia("(prefers-color-scheme: dark)");
const choice = persisted<"light" | "dark" | "system">("theme", "system");

export const isDark = new Store(false);

function apply(): void {
  const dark = choice.get() === "system" ? system.matches : choice.get() === "dark";
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  isDark.set(dark);
}

/** Switches the theme. Switching to the system's theme follows the system again. */
export function toggleTheme(): void {
  choice.set(isDark.get() !== system.matches ? "system" : isDark.get() ? "light" : "dark");
}

choice.subscribe(apply);
system.addEventListener("change", apply);
apply();
