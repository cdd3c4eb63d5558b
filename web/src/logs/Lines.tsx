import { useMemo, useState } from "preact/hooks";
import { type Column, millisOf, type Row, type Table } from "../daemon/result";
import { jsonLines } from "../query/export";
import { CopyButton } from "../ui/controls";
import { clock } from "../ui/format";
import { Icon } from "../ui/Icon";
import { termFor } from "./search";
import { severityOf, type Source } from "./source";

interface Props {
  source: Source;
  onTerm: (term: string) => void;
}

const maxPreview = 400;

export function Lines({ table, ...props }: Props & { table: Table }) {
  // Rows have no identity but their content, by which an open one stays open while the tail moves it.
  const keys = useMemo(() => {
    const seen = new Map<string, number>();
    return table.rows.map((row) => {
      const content = JSON.stringify(row);
      seen.set(content, (seen.get(content) ?? 0) + 1);
      return `${seen.get(content)}${content}`;
    });
  }, [table]);
  return (
    <ol class="lines" aria-label="Log lines">
      {table.rows.map((row, i) => (
        <Line key={keys[i]} columns={table.columns} row={row} {...props} />
      ))}
    </ol>
  );
}

function Line({ columns, row, source, onTerm }: Props & { columns: Column[]; row: Row }) {
  const [open, setOpen] = useState(false);
  const fields = columns.flatMap(({ name }, i) => (typeof row[i] === "string" ? [{ name, value: row[i] }] : []));
  const shownApart = [source.time, source.level?.name, source.message?.name];
  const [time, level, message] = shownApart.map((wanted) => fields.find(({ name }) => name === wanted)?.value);
  const rest = fields.filter(({ name }) => !shownApart.includes(name)).slice(0, 16);
  return (
    <li class={severityOf(level)}>
      <button class="line" aria-expanded={open} onClick={() => setOpen(!open)}>
        <Icon name={open ? "down" : "right"} />
        <time>{clock(millisOf(time), "ms")}</time>
        {source.level && <span class="level clipped">{level}</span>}
        <span class="text clipped">
          {message !== undefined && <span class="message">{message.slice(0, maxPreview)}</span>}
          <span class={message === undefined ? undefined : "muted"}>
            {rest.map(({ name, value }) => `${name}=${value.slice(0, maxPreview)}`).join("  ")}
          </span>
        </span>
      </button>
      {open && (
        <div class="detail">
          <dl>
            {fields.map(({ name, value }) => (
              <div key={name}>
                <dt>{name}</dt>
                <dd>
                  <button
                    class="quiet"
                    aria-label={`Keep rows with this ${name}`}
                    title="Keep only such rows"
                    onClick={() => onTerm(termFor(name, value, true))}
                  >
                    <Icon name="plus" />
                  </button>
                  <button
                    class="quiet"
                    aria-label={`Leave out rows with this ${name}`}
                    title="Leave such rows out"
                    onClick={() => onTerm(termFor(name, value, false))}
                  >
                    <Icon name="minus" />
                  </button>
                  <pre>{value}</pre>
                </dd>
              </div>
            ))}
          </dl>
          <CopyButton label="Copy as JSON" text={() => jsonLines({ columns, rows: [row] }).join("")} />
        </div>
      )}
    </li>
  );
}
