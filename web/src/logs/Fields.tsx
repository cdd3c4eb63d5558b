import { useState } from "preact/hooks";
import { useLoad } from "../state/load";
import { compact } from "../ui/format";
import { Icon } from "../ui/Icon";
import { hasTerm, termFor } from "./search";
import { keyOf, type Selection, topValues } from "./source";

interface Props {
  selection: Selection;
  /** Changes when the same selection is to be read again. */
  round: number;
  everyMs: number;
  onTerm: (term: string) => void;
}

const openAtFirst = 4;
const fewValues = 6;

/** The commonest values of each field. Only an open field costs a query. */
export function Fields(props: Props) {
  const { relation, time, message, level } = props.selection.source;
  const others = relation.columns.filter(({ name }) => ![time, message?.name, level?.name].includes(name));
  const fields = level ? [level, ...others] : others;
  const first = fields.filter(({ type }) => type === "text").slice(0, openAtFirst);
  return (
    <section>
      <h2>Top values</h2>
      {fields.map((field) => (
        <Field key={field.name} {...props} name={field.name} startsOpen={first.includes(field)} />
      ))}
    </section>
  );
}

function Field(props: Props & { name: string; startsOpen: boolean }) {
  const [open, setOpen] = useState(props.startsOpen);
  return (
    <div role="group" aria-label={props.name}>
      <button class="item" aria-expanded={open} onClick={() => setOpen(!open)}>
        <Icon name={open ? "down" : "right"} />
        <b class="clipped">{props.name}</b>
      </button>
      {open && <Values {...props} />}
    </div>
  );
}

function Values({ selection, name, round, everyMs, onTerm }: Props & { name: string }) {
  const [limit, setLimit] = useState(fewValues);
  const top = useLoad(
    `${keyOf(selection)} ${round} ${limit}`,
    (signal) => topValues(selection, name, limit + 1, signal),
    everyMs,
  );
  const most = top.value?.[0]?.rows ?? 1;
  return (
    <div class="values">
      {top.failure && (
        <p class="muted small" title={top.failure.message}>
          Could not be read
        </p>
      )}
      {top.value?.length === 0 && <p class="muted small">No values</p>}
      {top.value?.slice(0, limit).map(({ value, rows }) => {
        const term = termFor(name, value, true);
        return (
          <div key={term} class="entry">
            <button class="item" aria-pressed={hasTerm(selection.search, term)} title={term} onClick={() => onTerm(term)}>
              <i class="share" style={{ width: `${(rows / most) * 100}%` }} />
              <span class="grow clipped">{value || <i class="null">{value === null ? "NULL" : "empty"}</i>}</span>
              <span class="muted small">{compact(rows)}</span>
            </button>
            <button
              class="quiet"
              aria-label={`Leave out ${term}`}
              title="Leave these rows out"
              onClick={() => onTerm(termFor(name, value, false))}
            >
              <Icon name="minus" />
            </button>
          </div>
        );
      })}
      {(top.value?.length ?? 0) > limit && (
        <button class="item muted small" onClick={() => setLimit(limit * 4)}>
          Show more
        </button>
      )}
    </div>
  );
}
