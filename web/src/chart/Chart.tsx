import { useMemo, useState } from "preact/hooks";
import { Tile } from "../ui/controls";
import { count, counted, measure } from "../ui/format";
import type { Span } from "../ui/range";
import { Plot } from "./Plot";
import type { Bars, Lines, Shape } from "./shape";

/** Middle tones, which read on both backgrounds. */
const palette = ["#14a394", "#5b7ff0", "#e8912d", "#d9568f", "#8f6be0", "#6aa832", "#2fa8d8", "#de5b4a", "#b99a1e", "#8a94a3"];
const colorOf = (index: number) => palette[index % palette.length] ?? "";

interface Props<S> {
  shape: S;
  /** Takes over zooming, to fetch the span in more detail. */
  onZoom?: (span: Span) => void;
}

export function Chart({ shape, onZoom }: Props<Shape>) {
  if (shape.kind === "lines") return <LineChart shape={shape} onZoom={onZoom} />;
  if (shape.kind === "bars") return <BarChart shape={shape} />;
  return (
    <div class="tiles figures">
      {shape.figures.map(({ name, text }, i) => (
        <Tile
          key={i}
          label={name}
          value={/^-?\d+$/.test(text) ? BigInt(text).toLocaleString("en") : text === "NULL" ? text : measure(Number(text))}
        />
      ))}
    </div>
  );
}

function LineChart({ shape, onZoom }: Props<Lines>) {
  const [zoom, setZoom] = useState<Span>();
  const [only, setOnly] = useState<number[]>([]);
  const all = useMemo(() => shape.series.map((series, i) => ({ ...series, color: colorOf(i) })), [shape]);
  const shown = useMemo(() => (only.length > 0 ? all.filter((_, i) => only.includes(i)) : all), [all, only]);
  const toggle = (i: number) => setOnly(only.includes(i) ? only.filter((other) => other !== i) : [...only, i]);
  return (
    <div class="chart">
      <Plot
        label={`Line chart of ${all.length} series`}
        x={shape.x}
        xIsTime={shape.xIsTime}
        series={shown}
        span={zoom}
        gaps={shape.regular}
        onSelect={onZoom ?? setZoom}
        onReset={() => setZoom(undefined)}
      />
      <div class="chart-foot">
        <div class="legend grow" role="group" aria-label="Series">
          {all.map(({ name, color }, i) => (
            <button key={i} aria-pressed={only.length === 0 || only.includes(i)} title={name} onClick={() => toggle(i)}>
              <i class="swatch" style={{ background: color }} />
              <span class="clipped">{name}</span>
            </button>
          ))}
        </div>
        {zoom ? (
          <button onClick={() => setZoom(undefined)}>Reset zoom</button>
        ) : (
          <span class="muted small wide-only">Drag to zoom{shape.xIsTime && " · UTC"}</span>
        )}
      </div>
      {shape.omitted > 0 && <p class="chart-note">{count(shape.omitted)} more series are not drawn.</p>}
      {shape.overlapping && (
        <p class="chart-note">Where a series has several rows for one point, the last is drawn. GROUP BY combines them.</p>
      )}
    </div>
  );
}

function BarChart({ shape }: Props<Bars>) {
  const scales = shape.series.map(({ values }) => {
    const known = values.map((value) => value ?? 0);
    const low = Math.min(0, ...known);
    return { low, size: Math.max(0, ...known) - low || 1 };
  });
  return (
    <div class="bars" tabIndex={0}>
      <table aria-label="Bar chart">
        <thead>
          <tr>
            <td />
            {shape.series.map(({ name }, i) => (
              <th key={i}>{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {shape.labels.map((label, row) => (
            <tr key={row}>
              <th title={label}>
                <div class="clipped">{label}</div>
              </th>
              {scales.map(({ low, size }, i) => {
                const value = shape.series[i]?.values[row] ?? null;
                const style = {
                  background: colorOf(i),
                  marginLeft: `${((Math.min(value ?? 0, 0) - low) / size) * 70}%`,
                  width: `${(Math.abs(value ?? 0) / size) * 70}%`,
                };
                return (
                  <td key={i}>
                    <div class="bar">
                      <i style={style} />
                      {value === null ? "–" : measure(value)}
                    </div>
                  </td>
                );
              })}
            </tr>
          ))}
        </tbody>
      </table>
      {shape.omitted > 0 && <p class="chart-note">The table has {counted(shape.omitted, "more row")}.</p>}
    </div>
  );
}
