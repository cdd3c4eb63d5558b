import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Failure } from "../daemon/failure";
import { askingForToken, rememberedToken, request, tabToken } from "../daemon/http";
import { reloadAll } from "../state/load";
import { Notice } from "../ui/Notice";

function keep(token: string, remember: boolean): void {
  tabToken.set(remember ? "" : token);
  rememberedToken.set(remember ? token : "");
}

export function TokenDialog() {
  const dialog = useRef<HTMLDialogElement>(null);
  const [token, setToken] = useState("");
  const [remember, setRemember] = useState(rememberedToken.get() !== "");
  const [problem, setProblem] = useState("");
  useLayoutEffect(() => dialog.current?.showModal(), []);

  const finish = () => {
    askingForToken.set(false);
    reloadAll();
  };

  const onSubmit = async (event: Event) => {
    event.preventDefault();
    const [inTab, remembered] = [tabToken.get(), rememberedToken.get()];
    keep(token.trim(), remember);
    const failure = await request("metrics", { method: "HEAD" }).then(() => undefined, Failure.from);
    // A token that may only write is refused here with 403, and still imports.
    if (!failure || failure.status === 403) return finish();
    keep(inTab || remembered, !inTab);
    setProblem(failure.status === 401 ? "The daemon does not know this token." : failure.message);
  };

  const forget = () => {
    keep("", false);
    // Nothing that the token has read stays on the screen.
    location.reload();
  };

  return (
    <dialog ref={dialog} aria-labelledby="token-title" onClose={() => askingForToken.set(false)}>
      <form onSubmit={onSubmit}>
        <h2 id="token-title">This daemon needs a token</h2>
        <p class="muted">
          Tokens are in the file that <code>--token-file</code> names. A <b>read</b> token queries, a <b>write</b> token imports,
          and an <b>admin</b> token does everything.
        </p>
        <label class="field">
          Token
          <input
            type="password"
            required
            autocomplete="off"
            value={token}
            onInput={(event) => setToken(event.currentTarget.value)}
          />
        </label>
        <label class="check">
          <input type="checkbox" checked={remember} onChange={(event) => setRemember(event.currentTarget.checked)} />
          Remember it in this browser
        </label>
        {problem && <Notice tone="bad">{problem}</Notice>}
        <div class="row">
          {(tabToken.get() || rememberedToken.get()) && (
            <button type="button" onClick={forget}>
              Forget the token
            </button>
          )}
          <span class="grow" />
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button class="primary">Continue</button>
        </div>
      </form>
    </dialog>
  );
}
