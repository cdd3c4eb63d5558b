import type { Column } from "../daemon/result";
import { ColumnTypes } from "./ColumnTypes";
import type { Options } from "./ingest";

interface Setting {
  name: string;
  label: string;
  /** A closed list of values with their labels. */
  choices?: Record<string, string>;
  /** What an empty field means, or an example. */
  placeholder?: string;
  suggestions?: string[];
}

const detect = { "": "Detect" };

const common: Setting[] = [
  {
    name: "format",
    label: "Format",
    choices: { ...detect, csv: "CSV", tsv: "TSV", json: "JSON", log: "Log text", parquet: "Parquet" },
  },
  { name: "time", label: "Time column" },
  {
    name: "time_format",
    label: "Time format",
    suggestions: ["dmy", "mdy", "ymd", "unix", "unix_ms", "unix_us", "unix_ns", "excel", "%d/%m/%Y %H:%M"],
  },
  { name: "tz", label: "Time zone", placeholder: "UTC", suggestions: Intl.supportedValuesOf("timeZone") },
  { name: "on_error", label: "A bad row", choices: { "": "Stops the import", skip: "Is set aside" } },
];

const rare: Setting[] = [
  { name: "delimiter", label: "Delimiter", suggestions: ["comma", "semicolon", "tab", "pipe", "space"] },
  { name: "decimal", label: "Decimal mark", choices: { ...detect, point: "Point", comma: "Comma" } },
  { name: "header", label: "Header", choices: { ...detect, true: "The first line", false: "None" } },
  { name: "skip_rows", label: "Lines above the header" },
  { name: "short_rows", label: "A row with too few cells", choices: { "": "Is bad", pad: "Has empty last cells" } },
  { name: "encoding", label: "Encoding", suggestions: ["utf-8", "windows-1252", "windows-1251", "shift_jis", "gbk", "euc-kr"] },
  { name: "records", label: "Path of the rows in JSON" },
  { name: "sort_key", label: "Sort key", placeholder: "The time column" },
  { name: "unique_key", label: "Unique key", placeholder: "None" },
];

interface Props {
  /** The table's name under "table", and the parameters. */
  values: Options;
  columns: string[];
  newColumns: Column[];
  disabled: boolean;
  onChange: (name: string, value: string) => void;
}

export function Settings({ values, columns, newColumns, disabled, onChange }: Props) {
  const field = ({ name, label, choices, placeholder = "Detect", suggestions }: Setting) => {
    const value = values[name] ?? "";
    return (
      <div key={name} class="field">
        <label for={`import-${name}`}>{label}</label>
        {choices ? (
          <select id={`import-${name}`} value={value} onChange={(event) => onChange(name, event.currentTarget.value)}>
            {Object.entries(choices).map(([choice, text]) => (
              <option key={choice} value={choice}>
                {text}
              </option>
            ))}
          </select>
        ) : (
          <input
            id={`import-${name}`}
            list={`import-${name}-values`}
            value={value}
            placeholder={placeholder}
            spellcheck={false}
            autocapitalize="off"
            onInput={(event) => onChange(name, event.currentTarget.value)}
          />
        )}
        <datalist id={`import-${name}-values`}>
          {(name === "time" ? [...columns, "none"] : suggestions)?.map((text) => (
            <option key={text} value={text} />
          ))}
        </datalist>
      </div>
    );
  };
  return (
    <fieldset class="settings" disabled={disabled}>
      <div class="fields">{[{ name: "table", label: "Table", placeholder: "Its name" }, ...common].map(field)}</div>
      <ColumnTypes columns={newColumns} onChange={(types) => onChange("types", types)} />
      <details>
        <summary>More options</summary>
        <div class="fields">{rare.map(field)}</div>
      </details>
    </fieldset>
  );
}
