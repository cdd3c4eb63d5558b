import { useState } from "preact/hooks";
import type { Column } from "../daemon/result";

const types = ["text", "bigint", "double precision", "boolean", "timestamptz"];

/** Offers a type for each new column, and reports the choices as the parameter types. */
export function ColumnTypes({ columns, onChange }: { columns: Column[]; onChange: (types: string) => void }) {
  const [chosen, setChosen] = useState(new Map<string, string>());
  // A choice that fails the preview leaves no columns, and must stay within reach.
  const names = [...new Set([...columns.map(({ name }) => name), ...chosen.keys()])];
  const choose = (name: string, type: string) => {
    const next = new Map([...chosen, [name, type]]);
    setChosen(next);
    onChange([...next].flatMap(([column, given]) => (given ? [`${column}:${given}`] : [])).join(","));
  };
  return (
    <details hidden={names.length === 0}>
      <summary>Column types</summary>
      <div class="fields">
        {names.map((name, i) => (
          <div key={name} class="field">
            <label for={`import-type-${i}`} class="clipped" title={name}>
              {name}
            </label>
            <select
              id={`import-type-${i}`}
              value={chosen.get(name) ?? ""}
              onChange={(event) => choose(name, event.currentTarget.value)}
            >
              <option value="">Detect</option>
              {types.map((type) => (
                <option key={type}>{type}</option>
              ))}
            </select>
          </div>
        ))}
      </div>
    </details>
  );
}
