import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { Icon, type IconName } from "./Icon";

interface Choice<T> {
  value: T;
  label: string;
  icon?: IconName;
}

/** A row of buttons of which one is pressed. */
export function Switch<T extends string>(props: { label: string; choices: Choice<T>[]; value: T; onChange: (value: T) => void }) {
  return (
    <div class="switch" role="group" aria-label={props.label}>
      {props.choices.map(({ value, label, icon }) => (
        <button key={value} type="button" aria-pressed={value === props.value} onClick={() => props.onChange(value)}>
          {icon && <Icon name={icon} />}
          {label}
        </button>
      ))}
    </div>
  );
}

interface MenuProps {
  label: string;
  icon: IconName;
  /** Whether the label is shown at every width, on wide screens only, or to screen readers only. */
  labelled?: "always" | "wide" | "never";
  children: (close: () => void) => ComponentChildren;
}

/** A button that opens a panel, which Escape, a click outside or the focus leaving closes. */
export function Menu({ label, icon, labelled = "wide", children }: MenuProps) {
  const [open, setOpen] = useState(false);
  const root = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (!open) return undefined;
    const leave = (event: Event) => root.current?.contains(event.target as Node) || setOpen(false);
    addEventListener("pointerdown", leave);
    addEventListener("focusin", leave);
    return () => {
      removeEventListener("pointerdown", leave);
      removeEventListener("focusin", leave);
    };
  }, [open]);
  const close = () => {
    setOpen(false);
    root.current?.querySelector("button")?.focus();
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if (!open) return;
    if (event.key === "Escape") close();
    const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!by || event.target instanceof HTMLInputElement) return;
    event.preventDefault();
    const stops = [...(root.current?.querySelectorAll<HTMLElement>("button, input") ?? [])];
    stops[stops.indexOf(event.target as HTMLElement) + by]?.focus();
  };
  return (
    <div class="menu" ref={root} onKeyDown={onKeyDown}>
      <button type="button" aria-expanded={open} aria-label={label} title={label} onClick={() => setOpen(!open)}>
        <Icon name={icon} />
        {labelled !== "never" && <span class={labelled === "wide" ? "wide-only" : undefined}>{label}</span>}
      </button>
      {open && <div class="menu-panel">{children(close)}</div>}
    </div>
  );
}

/** The clipboard's API exists only on HTTPS and loopback. */
async function copy(text: string): Promise<void> {
  if (isSecureContext) return navigator.clipboard.writeText(text);
  const focused = document.activeElement as HTMLElement | null;
  const field = document.body.appendChild(
    Object.assign(document.createElement("textarea"), { value: text, className: "unseen" }),
  );
  field.select();
  const copied = document.execCommand("copy");
  field.remove();
  focused?.focus();
  if (!copied) throw new Error("the browser refused to copy");
}

export function CopyButton({ text, label = "Copy", icon = "copy" }: { text: () => string; label?: string; icon?: IconName }) {
  const [outcome, setOutcome] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(""), 1500);
    return () => clearTimeout(timer);
  }, [outcome]);
  const onClick = () =>
    copy(text()).then(
      () => setOutcome("Copied"),
      () => setOutcome("Not copied"),
    );
  return (
    <button type="button" aria-label={label} onClick={onClick}>
      <Icon name={outcome === "Copied" ? "check" : icon} />
      <span class="wide-only" aria-live="polite">
        {outcome || label}
      </span>
    </button>
  );
}

export function Snippet({ title, text }: { title: string; text: string }) {
  return (
    <figure class="snippet">
      <figcaption>
        {title}
        <CopyButton text={() => text} />
      </figcaption>
      <pre tabIndex={0}>{text}</pre>
    </figure>
  );
}

/** A bar that shows a share from 0 to 1. */
export function Meter({ share }: { share: number }) {
  return (
    <span class="meter" aria-hidden="true">
      <span style={{ width: `${Math.min(share || 0, 1) * 100}%` }} />
    </span>
  );
}

export function Tile({
  label,
  value,
  note,
  children,
}: {
  label: string;
  value: string;
  note?: string;
  children?: ComponentChildren;
}) {
  return (
    <div class="tile card" role="group" aria-label={label}>
      <span class="muted">{label}</span>
      <strong>{value}</strong>
      {note && <span class="muted small">{note}</span>}
      {children}
    </div>
  );
}

export function Section(props: { title: string; note?: ComponentChildren; children: ComponentChildren }) {
  return (
    <section class="card section" aria-label={props.title}>
      <header>
        <h2>{props.title}</h2>
        <span class="muted small">{props.note}</span>
      </header>
      {props.children}
    </section>
  );
}
