import type { ComponentChildren } from "preact";
import type { Failure } from "../daemon/failure";
import { askingForToken } from "../daemon/http";
import { capitalized } from "./format";
import { Icon, type IconName } from "./Icon";

interface NoticeProps {
  tone: "good" | "warn" | "bad";
  children: ComponentChildren;
  actions?: ComponentChildren;
}

export function Notice({ tone, children, actions }: NoticeProps) {
  return (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon name={tone === "good" ? "check" : "alert"} />
      <div class="grow">{children}</div>
      {actions}
    </div>
  );
}

/** Shows a failure, if there is one, with the way out of a refusal. */
export function Problem({ failure }: { failure: Failure | undefined }) {
  if (!failure) return null;
  const { message, hint, line } = failure.detail;
  const actions = failure.isRefusal && (
    <button onClick={() => askingForToken.set(true)}>{failure.status === 401 ? "Enter a token" : "Use another token"}</button>
  );
  return (
    <Notice tone="bad" actions={actions}>
      <strong>
        {failure.status === 403 && failure.isRefusal && "Your token does not allow this. "}
        {capitalized(line && !message.includes(`line ${line}`) ? `line ${line}: ${message}` : message)}
      </strong>
      {hint && !failure.isRefusal && <p>{capitalized(hint)}</p>}
    </Notice>
  );
}

/** Fills the place of content that does not exist, and says why. */
export function Blank({ icon, title, children }: { icon: IconName; title: string; children?: ComponentChildren }) {
  return (
    <div class="blank">
      <span class="blank-icon">
        <Icon name={icon} />
      </span>
      <h2>{title}</h2>
      {children}
    </div>
  );
}
