import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { functionNames, type Relation } from "../daemon/schema";
import { latestRows } from "../sql/starters";
import { type Loaded, useLoad } from "../state/load";
import { link, navigate, type Params } from "../state/route";
import { persisted } from "../state/store";
import { CopyButton, Switch } from "../ui/controls";
import { counted, duration } from "../ui/format";
import { Icon } from "../ui/Icon";
import { Blank, Notice, Problem } from "../ui/Notice";
import { fixedRange } from "../ui/range";
import { RangePicker } from "../ui/RangePicker";
import { Welcome } from "../ui/Welcome";
import { editorState, type Hooks, type Language, markFailure, newEditor, replaceText, runnable } from "./editor";
import { HistoryMenu } from "./HistoryMenu";
import { useViewMaker } from "./makeView";
import { Results } from "./Results";
import { defaultRange, type Outcome, type Query, useRunner } from "./run";
import { MetricList, TableTree } from "./Schema";
import { Starters } from "./Starters";

const drafts = { sql: persisted("draft.sql", "", "sessionStorage"), promql: persisted("draft.promql", "", "sessionStorage") };
const runKeys = navigator.platform.startsWith("Mac") ? "⌘ ↵" : "Ctrl ↵";

function queryOf({ lang, q = "", range = defaultRange, instant }: Params): Query {
  return { language: lang === "promql" ? "promql" : "sql", text: q.replace(/\r\n?/g, "\n"), range, instant: instant === "true" };
}

function paramsOf({ language, text, range, instant }: Query): Params {
  return language === "sql" ? { q: text } : { lang: language, q: text, range, instant: instant ? "true" : undefined };
}

const keyOf = (query: Query) => link("query", paramsOf(query));

export function QueryPage({ params, schema }: { params: Params; schema: Loaded<Relation[]> }) {
  const addressed = queryOf(params);
  const { language } = addressed;
  const relations = schema.value ?? [];
  const functions = useLoad("functions", functionNames).value ?? [];
  const runner = useRunner();
  const outcome = runner.outcome?.query.language === language ? runner.outcome : undefined;
  const viewMaker = useViewMaker(() => outcome && runner.run(outcome.query, "link"));
  const host = useRef<HTMLDivElement>(null);
  const [editor] = useState(newEditor);
  /** The address that this page last acted on. Any other has come from a link or the browser's history. */
  const handled = useRef("");

  const submit = (changes: Partial<Query> = {}) => {
    const query = { ...addressed, text: runnable(editor), ...changes };
    handled.current = keyOf(query);
    navigate("query", { ...paramsOf(query), show: query.text === addressed.text ? params.show : undefined });
    viewMaker.dismiss();
    if (query.text.trim()) void runner.run(query, "user");
  };
  // A held key must not repeat a write.
  const runEditor = () => runner.startedAt === undefined && submit();
  const start = (text: string) => {
    replaceText(editor, text);
    submit({ text });
  };
  const insert = (text: string) => {
    editor.dispatch(editor.state.replaceSelection(text));
    editor.focus();
  };
  /** Puts text in the editor without running it. */
  const edit = (to: Language, text: string) => {
    drafts[to].set(text);
    if (to === language) replaceText(editor, text);
    else navigate("query", paramsOf({ ...addressed, language: to, text: "" }));
    editor.focus();
  };

  const latest = useRef({ relations, functions, runEditor });
  useLayoutEffect(() => {
    latest.current = { relations, functions, runEditor };
  });

  useLayoutEffect(() => {
    host.current?.append(editor.dom);
    return () => editor.destroy();
  }, [editor]);

  useLayoutEffect(() => {
    const draft = drafts[language];
    const hooks: Hooks = {
      vocabulary: () => latest.current,
      run: () => latest.current.runEditor(),
      changed: (text) => draft.set(text),
    };
    editor.setState(editorState(language, draft.get(), hooks));
    if (matchMedia("(pointer: fine)").matches) editor.focus();
  }, [editor, language]);

  useLayoutEffect(() => {
    if (handled.current === keyOf(addressed)) return;
    handled.current = keyOf(addressed);
    if (!addressed.text.trim()) return;
    replaceText(editor, addressed.text);
    viewMaker.dismiss();
    void runner.run(addressed, "link");
  });

  // The schema loads again once there is a token, and so does a link that was refused for want of one.
  useEffect(() => {
    if (schema.value && outcome?.origin === "link" && outcome.failure?.status === 401) void runner.run(outcome.query, "link");
    // oxlint-disable-next-line react-hooks/exhaustive-deps -- a new outcome must not start another attempt
  }, [schema.value]);

  useEffect(() => {
    if (outcome) markFailure(editor, outcome.query.text, outcome.failure);
  }, [editor, outcome]);

  const shareLink = () =>
    new URL(link("query", { ...paramsOf({ ...addressed, text: runnable(editor) }), show: params.show }), location.href).href;
  const running = runner.startedAt !== undefined;
  const hasData = relations.some(({ kind }) => kind !== "system");

  return (
    <div class="split" onKeyDown={(event) => event.key === "Escape" && !event.defaultPrevented && runner.cancel()}>
      <h1 class="unseen">Query</h1>
      <div class="query">
        <section class="card" aria-label="Editor">
          <div class="toolbar">
            <Switch<Language>
              label="Language"
              choices={[
                { value: "sql", label: "SQL" },
                { value: "promql", label: "PromQL" },
              ]}
              value={language}
              onChange={(to) => edit(to, drafts[to].get())}
            />
            <span class="grow" />
            {language === "promql" && (
              <div class="row evaluation">
                <Switch
                  label="Evaluation"
                  choices={[
                    { value: "range", label: "Range" },
                    { value: "instant", label: "Instant" },
                  ]}
                  value={addressed.instant ? "instant" : "range"}
                  onChange={(kind) => submit({ instant: kind === "instant" })}
                />
                <RangePicker range={addressed.range} onChange={(range) => submit({ range })} />
              </div>
            )}
            <HistoryMenu onPick={(entry) => edit(entry.language, entry.text)} />
            <CopyButton label="Copy link" icon="link" text={shareLink} />
            <button
              class={running ? "run" : "run primary"}
              aria-label={running ? "Cancel" : "Run"}
              onClick={running ? runner.cancel : runEditor}
            >
              <Icon name={running ? "stop" : "play"} />
              {running ? "Cancel" : "Run"}
              <kbd class="wide-only">{running ? "Esc" : runKeys}</kbd>
            </button>
          </div>
          <div class="editor" ref={host} />
        </section>
        <section class="card results" aria-label="Results" aria-busy={running}>
          {runner.startedAt !== undefined && <Stopwatch since={runner.startedAt} />}
          {viewMaker.notice}
          {outcome?.result && !outcome.result.command ? (
            <Results
              key={outcome.id}
              outcome={outcome}
              result={outcome.result}
              display={params.show}
              takenNames={relations.map(({ name }) => name)}
              makingView={viewMaker.busy}
              onDisplay={(show) => navigate("query", { ...params, show }, "replace")}
              onZoom={(span) => submit({ text: outcome.query.text, range: fixedRange(span) })}
              onMakeView={viewMaker.make}
            />
          ) : outcome ? (
            <Ending outcome={outcome} />
          ) : schema.failure ? (
            <Problem failure={schema.failure} />
          ) : (
            schema.value &&
            !running &&
            (hasData ? <Starters language={language} relations={relations} onPick={start} /> : <Welcome />)
          )}
        </section>
      </div>
      {language === "sql" ? (
        <TableTree relations={relations} onInsert={insert} onOpen={(relation) => start(latestRows(relation))} />
      ) : (
        <MetricList onInsert={insert} />
      )}
    </div>
  );
}

/** An outcome without rows. */
function Ending({ outcome: { origin, result, failure, cancelled, elapsedMs } }: { outcome: Outcome }) {
  if (cancelled) {
    return (
      <Blank icon="stop" title={`Cancelled after ${duration(elapsedMs)}`}>
        <p>Statements that had already ended keep their effect.</p>
      </Blank>
    );
  }
  if (origin === "link" && failure?.code === "read_only") {
    return (
      <Notice tone="warn">
        This link holds a statement that changes data, so it was not run. Read it, and press Run if you want it.
      </Notice>
    );
  }
  if (!result) return <Problem failure={failure} />;
  return (
    <Blank icon="check" title={result.command ?? ""}>
      <p role="status">
        {result.affected || /^(INSERT|UPDATE|DELETE)$/.test(result.command ?? "") ? counted(result.affected, "row") : "Done"} in{" "}
        {duration(elapsedMs)}
      </p>
    </Blank>
  );
}

function Stopwatch({ since }: { since: number }) {
  const [now, setNow] = useState(since);
  useEffect(() => {
    const timer = setInterval(() => setNow(performance.now()), 200);
    return () => clearInterval(timer);
  }, []);
  return now - since > 300 ? <div class="stopwatch">Running for {duration(now - since)}</div> : null;
}
