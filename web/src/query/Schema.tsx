import { useState } from "preact/hooks";
import { metricNames } from "../daemon/promql";
import type { Relation } from "../daemon/schema";
import { identifier, qualified } from "../sql/names";
import { useLoad } from "../state/load";
import { compact } from "../ui/format";
import { Icon } from "../ui/Icon";
import { Problem } from "../ui/Notice";

const maxListed = 300;

export const selectorOf = (metric: string) => (/^[a-zA-Z_:][\w:]*$/.test(metric) ? metric : `{${JSON.stringify(metric)}}`);

function useFilter(label: string) {
  const [filter, setFilter] = useState("");
  return {
    matches: (name: string) => name.toLowerCase().includes(filter.toLowerCase()),
    input: (
      <input
        type="search"
        placeholder={label}
        aria-label={label}
        value={filter}
        onInput={(event) => setFilter(event.currentTarget.value)}
      />
    ),
  };
}

interface TablesProps {
  relations: Relation[];
  onInsert: (text: string) => void;
  onOpen: (relation: Relation) => void;
}

/** The tables and their columns, beside the SQL editor. */
export function TableTree({ relations, onInsert, onOpen }: TablesProps) {
  const { matches, input } = useFilter("Find a table or column");
  const [toggled, setToggled] = useState<string[]>([]);
  const startsOpen = (relation: Relation) => relation.kind === "table" && relations.indexOf(relation) < 2;
  const found = relations.filter((relation) => matches(relation.name) || relation.columns.some(({ name }) => matches(name)));
  return (
    <aside class="side wide-only" aria-label="Schema">
      {input}
      {(["table", "view", "system"] as const).map((kind) => {
        const group = found.filter((relation) => relation.kind === kind).slice(0, maxListed);
        return (
          group.length > 0 && (
            <section key={kind}>
              <h2>{{ table: "Tables", view: "Views", system: "System" }[kind]}</h2>
              {group.map((relation) => {
                const id = qualified(relation);
                const open = !matches(relation.name) || startsOpen(relation) !== toggled.includes(id);
                const toggle = () =>
                  setToggled(toggled.includes(id) ? toggled.filter((other) => other !== id) : [...toggled, id]);
                return (
                  <div key={id}>
                    <div class="entry">
                      <button class="item" aria-expanded={open} onClick={toggle}>
                        <Icon name={open ? "down" : "right"} />
                        <span class="grow clipped">{relation.name}</span>
                        {kind === "table" && <span class="muted small">{compact(relation.rows)}</span>}
                      </button>
                      <button
                        class="quiet"
                        aria-label={`Show rows of ${id}`}
                        title="Show its rows"
                        onClick={() => onOpen(relation)}
                      >
                        <Icon name="play" />
                      </button>
                    </div>
                    {open &&
                      relation.columns
                        .filter(({ name }) => matches(relation.name) || matches(name))
                        .map(({ name, type }) => (
                          <button
                            key={name}
                            class="item leaf"
                            title={`Insert ${name}`}
                            onClick={() => onInsert(identifier(name))}
                          >
                            <span class="grow clipped">{name}</span>
                            <span class="muted small">{type.replace(" precision", "")}</span>
                          </button>
                        ))}
                  </div>
                );
              })}
            </section>
          )
        );
      })}
    </aside>
  );
}

/** The names of recent metrics, beside the PromQL editor. */
export function MetricList({ onInsert }: { onInsert: (text: string) => void }) {
  const { matches, input } = useFilter("Find a metric");
  const names = useLoad("metrics", metricNames);
  return (
    <aside class="side wide-only" aria-label="Metrics">
      {input}
      <section>
        <h2>Metrics of the last day</h2>
        <Problem failure={names.failure} />
        {names.value?.length === 0 && <p class="muted small">None has arrived by remote write or line protocol.</p>}
        {names.value?.filter(matches).map((name) => (
          <button key={name} class="item" title={`Insert ${name}`} onClick={() => onInsert(selectorOf(name))}>
            <span class="clipped">{name}</span>
          </button>
        ))}
      </section>
    </aside>
  );
}
