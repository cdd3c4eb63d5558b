import { useState } from "preact/hooks";
import { Menu } from "./controls";
import { clock } from "./format";
import { fixedRange, isFixed, isoOf, presets, spanOf } from "./range";

interface Props {
  range: string;
  onChange: (range: string) => void;
  offerAll?: boolean;
}

function labelOf(range: string): string {
  const span = spanOf(range);
  if (!span) return "All time";
  if (!isFixed(range)) return presets[range] ?? `Last ${range}`;
  const [from, to] = [clock(span.from), clock(span.to)];
  return `${from} – ${to.startsWith(from.slice(0, 10)) ? to.slice(11) : to}`;
}

export function RangePicker({ range, onChange, offerAll }: Props) {
  const choices = Object.entries(offerAll ? { ...presets, all: "All time" } : presets);
  return (
    <Menu label={labelOf(range)} icon="clock" labelled="always">
      {(close) => {
        const choose = (chosen: string) => {
          close();
          onChange(chosen);
        };
        return (
          <>
            {choices.map(([value, label]) => (
              <button key={value} type="button" class="item" aria-current={value === range} onClick={() => choose(value)}>
                {label}
              </button>
            ))}
            <FixedRange range={range} onChange={choose} />
          </>
        );
      }}
    </Menu>
  );
}

function FixedRange({ range, onChange }: Props) {
  const [ends, setEnds] = useState(() => {
    const span = spanOf(range) ?? { from: Date.now() - 3_600_000, to: Date.now() };
    return { from: isoOf(span.from).slice(0, 19), to: isoOf(span.to).slice(0, 19) };
  });
  const span = spanOf(`${ends.from}Z..${ends.to}Z`);
  const onSubmit = (event: Event) => {
    event.preventDefault();
    if (span) onChange(fixedRange(span));
  };
  return (
    <form class="fixed-range" onSubmit={onSubmit}>
      {(["from", "to"] as const).map((end) => (
        <label key={end} class="field">
          {end === "from" ? "From" : "To"} (UTC)
          <input
            type="datetime-local"
            step="1"
            value={ends[end]}
            onInput={(event) => setEnds({ ...ends, [end]: event.currentTarget.value })}
          />
        </label>
      ))}
      <button class="primary" disabled={!span}>
        {span ? "Apply" : "The start must come first"}
      </button>
    </form>
  );
}
