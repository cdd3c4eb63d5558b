// CodeMirror's set-up. Its colours are in styles/query.css.
import {
  acceptCompletion,
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  closeCompletion,
  type CompletionContext,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { SQLDialect } from "@codemirror/lang-sql";
import { bracketMatching, HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { EditorState, type Extension, Prec } from "@codemirror/state";
import { EditorView, keymap, lineNumbers, placeholder } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { PromQLExtension } from "@prometheus-io/codemirror-promql";
import type { Failure } from "../daemon/failure";
import { request } from "../daemon/http";
import { completeSQL, keywords, type Vocabulary } from "./completion";

export type Language = "sql" | "promql";

export interface Hooks {
  vocabulary(): Vocabulary;
  run(): void;
  changed(text: string): void;
}

const nonce = EditorView.cspNonce.of(document.querySelector<HTMLMetaElement>("meta[name=style-nonce]")?.content ?? "");

/** Even an empty editor adds a style sheet, and so needs the nonce. */
export const newEditor = () => new EditorView({ extensions: nonce });

const highlighting = HighlightStyle.define([
  { tag: [tags.keyword, tags.operatorKeyword, tags.modifier], class: "syntax-keyword" },
  { tag: tags.string, class: "syntax-string" },
  { tag: [tags.number, tags.bool, tags.null], class: "syntax-number" },
  { tag: [tags.labelName, tags.typeName, tags.function(tags.variableName)], class: "syntax-name" },
  { tag: tags.comment, class: "syntax-comment" },
]);

function support(language: Language, hooks: Hooks): Extension {
  if (language === "promql") {
    const fetchFn = (input: RequestInfo, init?: RequestInit) => request(`.${String(input)}`, init);
    const remote = { fetchFn, cache: { maxAge: 30_000 } };
    return [
      new PromQLExtension().activateLinter(false).setComplete({ remote }).asExtension(),
      placeholder("sum by (job) (rate(http_requests_total[5m]))"),
    ];
  }
  const types = "bigint boolean bytea double precision float int integer jsonb numeric text timestamptz";
  const dialect = SQLDialect.define({ keywords, types, doubleDollarQuotedStrings: true });
  const autocomplete = (context: CompletionContext) => completeSQL(context, hooks.vocabulary());
  return [dialect.language, dialect.language.data.of({ autocomplete }), placeholder("SELECT … FROM …")];
}

export function editorState(language: Language, doc: string, hooks: Hooks): EditorState {
  const run = (view: EditorView) => {
    closeCompletion(view);
    hooks.run();
    return true;
  };
  return EditorState.create({
    doc,
    selection: { anchor: doc.length },
    extensions: [
      nonce,
      EditorView.contentAttributes.of({ "aria-label": language === "sql" ? "SQL" : "PromQL" }),
      EditorView.lineWrapping,
      EditorView.updateListener.of((update) => update.docChanged && hooks.changed(update.state.doc.toString())),
      // Tab only accepts a completion, so the editor is no trap for the keyboard.
      Prec.highest(
        keymap.of([
          { key: "Mod-Enter", run },
          { key: "Shift-Enter", run },
          { key: "Tab", run: acceptCompletion },
        ]),
      ),
      keymap.of([...closeBracketsKeymap, ...defaultKeymap, ...historyKeymap]),
      lineNumbers(),
      history(),
      bracketMatching(),
      closeBrackets(),
      autocompletion({ icons: false }),
      syntaxHighlighting(highlighting),
      support(language, hooks),
    ],
  });
}

export function replaceText(view: EditorView, text: string): void {
  const insert = view.state.toText(text);
  if (!view.state.doc.eq(insert))
    view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert }, selection: { anchor: insert.length } });
}

/** What Run runs: the selection, or else everything. */
export function runnable(view: EditorView): string {
  const { from, to } = view.state.selection.main;
  return view.state.sliceDoc(from, to).trim() ? view.state.sliceDoc(from, to) : view.state.doc.toString();
}

/** Underlines the place that a failure of text names, if the editor still holds that text. Without a failure it clears the mark. */
export function markFailure(view: EditorView, text: string, failure: Failure | undefined): void {
  const { state } = view;
  const position = failure?.detail.position;
  const selected = state.selection.main.from;
  const start = state.sliceDoc(selected).startsWith(text) ? selected : state.doc.toString().indexOf(text);
  if (!failure || !position || start < 0) return view.dispatch(setDiagnostics(state, []));
  // An error at the end of the text marks its last character.
  const offset = Math.max(
    0,
    Math.min(
      Array.from(text)
        .slice(0, position - 1)
        .join("").length,
      text.trimEnd().length - 1,
    ),
  );
  const length = /^("[^"]*"|'[^']*'|[\p{L}\d_.]+|.)/su.exec(text.slice(offset))?.[0].length ?? 0;
  const from = start + offset;
  view.dispatch(setDiagnostics(state, [{ from, to: from + length, severity: "error", message: failure.message }]), {
    effects: EditorView.scrollIntoView(from),
  });
}
