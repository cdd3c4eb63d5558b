import { useState } from "preact/hooks";
import { useStore } from "../state/store";
import { Menu } from "../ui/controls";
import { clock } from "../ui/format";
import { type Entry, queryHistory } from "./history";

export function HistoryMenu({ onPick }: { onPick: (entry: Entry) => void }) {
  const entries = useStore(queryHistory);
  const [filter, setFilter] = useState("");
  const matching = entries.filter(({ text }) => text.toLowerCase().includes(filter.toLowerCase()));
  return (
    <Menu label="History" icon="clock">
      {(close) => (
        <div class="history">
          <div class="row">
            <input
              class="grow"
              type="search"
              placeholder="Filter"
              aria-label="Filter the history"
              value={filter}
              onInput={(event) => setFilter(event.currentTarget.value)}
            />
            <button disabled={entries.length === 0} onClick={() => queryHistory.set([])}>
              Clear
            </button>
          </div>
          {matching.length === 0 && (
            <p class="muted">{entries.length === 0 ? "Queries that you run appear here." : "No query matches."}</p>
          )}
          {matching.map((entry) => (
            <button
              key={entry.language + entry.text}
              class="item"
              onClick={() => {
                close();
                onPick(entry);
              }}
            >
              <code>{entry.text}</code>
              <span class="muted small">
                {entry.language === "sql" ? "SQL" : "PromQL"} · {clock(entry.at)} UTC{entry.failed && " · failed"}
              </span>
            </button>
          ))}
        </div>
      )}
    </Menu>
  );
}
