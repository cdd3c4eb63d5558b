import { useEffect, useRef, useState } from "preact/hooks";
import type { Relation } from "../daemon/schema";
import { inspect } from "../daemon/sql";
import { timeSpan } from "../sql/starters";
import { type Loaded, useLoad } from "../state/load";
import { link, navigate, type Params } from "../state/route";
import { Menu, Snippet } from "../ui/controls";
import { counted } from "../ui/format";
import { Icon } from "../ui/Icon";
import { Blank, Problem } from "../ui/Notice";
import { fixedRange, isFixed } from "../ui/range";
import { RangePicker } from "../ui/RangePicker";
import { curl } from "../ui/Welcome";
import { Fields } from "./Fields";
import { Histogram } from "./Histogram";
import { Lines } from "./Lines";
import { toggleTerm } from "./search";
import { keyOf, loadVolume, rowsSQL, type Source, sourcesOf } from "./source";

const pageRows = 200;
const maxRows = 2000;
const tailMs = 1000;
const tailSummariesMs = 5000;
const hourMs = 3_600_000;

const syntax = [
  ["timeout upstream", "Both words, in any case"],
  ['"connection reset"', "This text, also within words"],
  ["level:error", "A field's exact value"],
  ["path:/api/*", "A pattern"],
  ["status>=500", "A comparison"],
  ["user:*", "The field has a value"],
  ["-host:web-1", "The opposite of any of these"],
];

export function LogsPage({ params, schema }: { params: Params; schema: Loaded<Relation[]> }) {
  const sources = sourcesOf(schema.value ?? []);
  const source = params.table ? sources.find(({ relation }) => relation.name === params.table) : sources[0];
  if (source) return <Explorer key={source.relation.name} source={source} sources={sources} params={params} />;
  return (
    <div class="page">
      <Problem failure={schema.failure} />
      {schema.value && (
        <div class="welcome">
          <Blank icon="logs" title={params.table ? `There are no logs in ${params.table}` : "No logs yet"}>
            <p>Any table with a time and text can be searched here. Drop a log file on this page, or send lines as they are.</p>
            {sources.length > 0 && <a href={link("logs")}>Show other logs</a>}
          </Blank>
          <div class="snippets">
            <Snippet title="A log file" text={curl("v1/ingest/logs", "@/var/log/syslog")} />
            <Snippet title="JSON lines" text={curl("v1/ingest/logs", `'{"level": "info", "message": "hello"}'`)} />
          </div>
        </div>
      )}
    </div>
  );
}

interface Props {
  source: Source;
  sources: Source[];
  params: Params;
}

/** Starts with the last hour, or with all time if that hour is empty, as in a file of old logs. */
function Explorer(props: Props) {
  const first = useLoad("range", async (signal) => {
    const span = await timeSpan(props.source.relation, signal);
    return span && span.to < Date.now() - hourMs ? "all" : "1h";
  });
  const range = props.params.range ?? first.value;
  if (range) return <Search {...props} range={range} />;
  return (
    <div class="page">
      <Problem failure={first.failure} />
    </div>
  );
}

function Search({ source, sources, params, range }: Props & { range: string }) {
  const search = params.q ?? "";
  const live = params.live === "true" && !isFixed(range);
  const selection = { source, search, range };
  const key = keyOf(selection);
  const [round, setRound] = useState(0);
  const [paging, setPaging] = useState({ key, limit: pageRows });
  const [showFields, setShowFields] = useState(false);
  const limit = paging.key === key ? paging.limit : pageRows;
  // The tail reads the newest rows anew each time, so rows that arrive late take their place too.
  const lines = useLoad(
    `${key} ${round} ${limit}`,
    async (signal) => inspect(rowsSQL(selection, limit), signal),
    live ? tailMs : 0,
  );
  const volume = useLoad(`${key} ${round}`, (signal) => loadVolume(selection, signal), live ? tailSummariesMs : 0);

  const change = (changes: Params) => navigate("logs", { ...params, table: source.relation.name, range, ...changes });
  const onTerm = (term: string) => change({ q: toggleTerm(search, term) });
  const onSearch = (q: string) => (q === search ? setRound(round + 1) : change({ q }));
  const shown = lines.value?.rows.length ?? 0;

  return (
    <div class="logs">
      <h1 class="unseen">Logs</h1>
      <div class="toolbar">
        <select
          aria-label="Table"
          value={source.relation.name}
          onChange={(event) => navigate("logs", { table: event.currentTarget.value })}
        >
          {sources.map(({ relation: { name } }) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <SearchBox search={search} onSearch={onSearch} />
        <Menu label="How to search" icon="help" labelled="never">
          {() => (
            <dl class="syntax">
              {syntax.map(([example, meaning]) => (
                <div key={example}>
                  <dt>
                    <code>{example}</code>
                  </dt>
                  <dd class="muted">{meaning}</dd>
                </div>
              ))}
            </dl>
          )}
        </Menu>
        <RangePicker range={range} offerAll onChange={(chosen) => change({ range: chosen })} />
        <button
          class="live"
          aria-pressed={live}
          onClick={() => change(live ? { live: undefined } : { live: "true", range: isFixed(range) ? "15m" : range })}
        >
          <i class="swatch" />
          Live tail
        </button>
        <button class="narrow-only" aria-expanded={showFields} onClick={() => setShowFields(!showFields)}>
          Fields
        </button>
      </div>
      <div class="split">
        <div class="query">
          {!volume.failure && (
            <Histogram volume={volume} onSelect={(span) => change({ range: fixedRange(span), live: undefined })} />
          )}
          <section class="card results" aria-label="Rows" aria-busy={lines.loading}>
            <Problem failure={lines.failure ?? volume.failure} />
            {lines.value && shown === 0 && (
              <Blank icon="search" title="No rows match">
                <p>{live ? "New ones appear here as they arrive." : "Try fewer terms, or a longer range of time."}</p>
                {range !== "all" && <button onClick={() => change({ range: "all" })}>Search all time</button>}
              </Blank>
            )}
            {lines.value && shown > 0 && (
              <>
                <Lines table={lines.value} source={source} onTerm={onTerm} />
                <p class="summary">
                  <b>{shown < limit ? counted(shown, "row") : `The newest ${counted(shown, "row")}`}</b>
                  {shown >= limit && limit < maxRows && (
                    <button class="plain" onClick={() => setPaging({ key, limit: Math.min(limit * 2, maxRows) })}>
                      Show older
                    </button>
                  )}
                  {shown >= maxRows && <span>drag on the histogram to reach older ones</span>}
                  <button class="plain" onClick={() => navigate("query", { q: rowsSQL(selection, limit) })}>
                    Open as SQL
                  </button>
                </p>
              </>
            )}
          </section>
        </div>
        <aside class={showFields ? "side" : "side wide-only"} aria-label="Fields">
          <Fields selection={selection} round={round} everyMs={live ? tailSummariesMs : 0} onTerm={onTerm} />
        </aside>
      </div>
    </div>
  );
}

function SearchBox({ search, onSearch }: { search: string; onSearch: (search: string) => void }) {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    if (input.current) input.current.value = search;
  }, [search]);
  useEffect(() => {
    const focusAtSlash = (event: KeyboardEvent) => {
      if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener("keydown", focusAtSlash);
    return () => removeEventListener("keydown", focusAtSlash);
  }, []);
  const onSubmit = (event: Event) => {
    event.preventDefault();
    onSearch(input.current?.value.trim() ?? "");
  };
  return (
    <form class="search" role="search" onSubmit={onSubmit}>
      <Icon name="search" />
      <input
        ref={input}
        type="search"
        aria-label="Search"
        placeholder='words, "a phrase", field:value, -without'
        spellcheck={false}
        autocapitalize="off"
        onInput={(event) => event.currentTarget.value === "" && onSearch("")}
      />
    </form>
  );
}
