import { useMemo } from "preact/hooks";
import { Plot } from "../chart/Plot";
import type { Loaded } from "../state/load";
import { count, counted } from "../ui/format";
import type { Span } from "../ui/range";
import { severities, type Severity, type Volume } from "./source";

const colors: Record<Severity, string> = {
  error: "#e0564a",
  warn: "#e8a52d",
  info: "#3fb0a3",
  debug: "#8f8be0",
  other: "#8a94a3",
};

export function Histogram({ volume: { value, loading }, onSelect }: { volume: Loaded<Volume>; onSelect: (span: Span) => void }) {
  const series = useMemo(
    () =>
      severities.flatMap((severity) => {
        const values = value?.counts.get(severity);
        return values
          ? [{ name: value?.counts.size === 1 && severity === "other" ? "rows" : severity, values, color: colors[severity] }]
          : [];
      }),
    [value],
  );
  return (
    <section class="card histogram" aria-label="Volume" aria-busy={loading}>
      {value && (
        <>
          <header>
            <b role="status">{counted(value.total, "row")}</b>
            {series.map(({ name, color, values }) => (
              <span key={name} class="row small">
                <i class="swatch" style={{ background: color }} />
                {name} <span class="muted">{count(values.reduce((a, b) => a + b, 0))}</span>
              </span>
            ))}
            <span class="grow" />
            <span class="muted small wide-only">Bars of {value.step.interval} · Drag to zoom · UTC</span>
          </header>
          <Plot
            label="Rows over time, by level"
            x={value.x}
            xIsTime
            series={series}
            span={value.span}
            barWidth={value.step.ms}
            onSelect={onSelect}
          />
        </>
      )}
    </section>
  );
}
