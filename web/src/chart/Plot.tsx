import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { useStore } from "../state/store";
import { isDark } from "../state/theme";
import { clock, compact, measure } from "../ui/format";
import type { Span } from "../ui/range";
import { useSize } from "../ui/size";
import type { Series } from "./shape";

export interface Painted extends Series {
  color: string;
}

interface Props {
  label: string;
  x: number[];
  xIsTime: boolean;
  series: Painted[];
  /** The part of the x axis to show. */
  span?: Span;
  /** Draws stacked bars that start at x and have this width, in place of lines. */
  barWidth?: number;
  /** Whether a missing value breaks a line. */
  gaps?: boolean;
  onSelect: (span: Span) => void;
  onReset?: () => void;
}

const tooltipLines = 12;
const dateTicks = [
  [365 * 86_400_000, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * 86_400_000, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [86_400_000, "{MMM} {D}", "\n{YYYY}", null, null, null, null, null, 1],
  [60_000, "{HH}:{mm}", "\n{MMM} {D}, {YYYY}", null, "\n{MMM} {D}", null, null, null, 1],
  [1000, "{HH}:{mm}:{ss}", "\n{MMM} {D}, {YYYY}", null, "\n{MMM} {D}", null, null, null, 1],
  [1, ":{ss}.{fff}", "\n{MMM} {D} {HH}:{mm}", null, null, null, "\n{HH}:{mm}", null, 1],
];

/** Short labels, unless rounding would make two alike. */
function tickLabels(_: uPlot, ticks: number[]): string[] {
  const short = ticks.map((tick) => (Math.abs(tick) >= 1e4 && Math.abs(tick) < 1e15 ? compact(tick) : measure(tick)));
  return new Set(short).size === ticks.length ? short : ticks.map(String);
}

/** The series to draw, back to front. A stack is drawn from its top, each bar hiding the foot of the last. */
function layers({ series, barWidth }: Props): Painted[] {
  if (!barWidth) return series;
  let sums: number[] = [];
  return series.map((s) => ({ ...s, values: (sums = s.values.map((value, i) => (sums[i] ?? 0) + (value ?? 0))) })).toReversed();
}

function seriesOptions({ color, values }: Painted, { barWidth, series, gaps }: Props): uPlot.Series {
  if (barWidth)
    return { fill: color, width: 0, points: { show: false }, paths: uPlot.paths.bars?.({ size: [0.86, Infinity], align: 1 }) };
  const sparse = values.filter((value) => value !== null).length <= 30;
  const fill = series.length === 1 ? `${color}1f` : undefined;
  return { stroke: color, fill, width: 1.6, spanGaps: !gaps, points: { show: sparse, size: 5, fill: color } };
}

function axes(element: HTMLElement, { xIsTime, barWidth }: Props): uPlot.Axis[] {
  const style = getComputedStyle(element);
  const common = { stroke: style.color, font: `11px ${style.fontFamily}`, ticks: { show: false } };
  const grid = { stroke: style.borderTopColor, width: 1 };
  const wholeSteps = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11].flatMap((power) => [1, 2, 5].map((n) => n * 10 ** power));
  return [
    { ...common, grid: { show: false }, size: 38, space: 84, values: xIsTime ? dateTicks : tickLabels },
    {
      ...common,
      grid,
      values: tickLabels,
      ...(barWidth ? { incrs: wholeSteps, space: 24 } : { space: 44 }),
      size: (_, labels) => 18 + 7 * Math.max(3, ...(labels ?? []).map((label) => label.length)),
    },
  ];
}

/** Lets a finger select as the mouse does, which is all that uPlot listens to. */
function followTouch(plot: uPlot): void {
  const { over } = plot;
  const leastWidth = 16;
  let start = 0;
  const select = (event: PointerEvent, done: boolean) => {
    if (event.pointerType !== "touch") return;
    const at = Math.min(Math.max(event.offsetX, 0), over.clientWidth);
    const width = Math.abs(at - start) < leastWidth || event.type === "pointercancel" ? 0 : Math.abs(at - start);
    plot.setSelect({ left: Math.min(start, at), top: 0, width, height: over.clientHeight }, done);
  };
  over.addEventListener("pointerdown", (event) => (start = event.offsetX));
  over.addEventListener("pointermove", (event) => select(event, false));
  over.addEventListener("pointercancel", (event) => select(event, false));
  over.addEventListener("pointerup", (event) => select(event, true));
}

/** Draws with uPlot. Dragging selects a span, which the owner applies. */
export function Plot(props: Props) {
  const { label, x, xIsTime, series, span, barWidth, onReset } = props;
  const host = useRef<HTMLDivElement>(null);
  const latest = useRef(props);
  const { width, height } = useSize(host);
  const dark = useStore(isDark);
  const [hover, setHover] = useState<{ index: number; left: number }>();

  useLayoutEffect(() => {
    latest.current = props;
  });

  useLayoutEffect(() => {
    if (!host.current || width === 0) return undefined;
    const drawn = layers(latest.current);
    const options: uPlot.Options = {
      width,
      height,
      ms: 1,
      tzDate: (ms) => uPlot.tzDate(new Date(ms), "Etc/UTC"),
      padding: [12, 24, 0, 0],
      legend: { show: false },
      scales: {
        x: { time: xIsTime, ...(span && { range: [span.from, span.to] }) },
        y: barWidth ? { range: (_, __, max) => [0, Math.max(max, 1)] } : {},
      },
      axes: axes(host.current, latest.current),
      series: [{}, ...drawn.map((s) => seriesOptions(s, latest.current))],
      cursor: {
        y: false,
        drag: { setScale: false, dist: 4 },
        points: barWidth ? { show: false } : { size: 7 },
        bind: { dblclick: () => null },
      },
      hooks: {
        setSelect: [
          (plot) => {
            const { left, width: selected } = plot.select;
            if (selected === 0) return;
            plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
            latest.current.onSelect({ from: plot.posToVal(left, "x"), to: plot.posToVal(left + selected, "x") });
          },
        ],
        setCursor: [
          (plot) => {
            const left = plot.cursor.left ?? -1;
            const index = plot.valToIdx(plot.posToVal(left, "x") - (barWidth ?? 0) / 2);
            setHover(left < 0 ? undefined : { index, left: left + plot.over.offsetLeft });
          },
        ],
      },
    };
    const plot = new uPlot(options, [x, ...drawn.map(({ values }) => values)], host.current);
    followTouch(plot);
    return () => plot.destroy();
  }, [x, xIsTime, series, span, barWidth, width, height, dark]);

  return (
    <div class="plot" onDblClick={onReset}>
      <div class="plot-canvas" ref={host} role="img" aria-label={label} />
      {hover && <Tooltip {...props} {...hover} width={width} />}
    </div>
  );
}

function Tooltip({ x, xIsTime, series, index, left, width }: Props & { index: number; left: number; width: number }) {
  const at = x[index];
  if (at === undefined) return null;
  const lines = series.flatMap((s) => {
    const value = s.values[index];
    return typeof value === "number" ? [{ ...s, value }] : [];
  });
  lines.sort((a, b) => b.value - a.value);
  return (
    <div class="tooltip" style={left < width / 2 ? { left: `${left + 14}px` } : { right: `${width - left + 14}px` }}>
      <b>{xIsTime ? `${clock(at, at % 1000 ? "ms" : "s")} UTC` : measure(at)}</b>
      {lines.slice(0, tooltipLines).map(({ name, color, value }) => (
        <div key={name}>
          <i class="swatch" style={{ background: color }} />
          <span class="grow clipped">{name}</span>
          <b>{measure(value)}</b>
        </div>
      ))}
      {lines.length > tooltipLines && <span class="muted">and {lines.length - tooltipLines} more</span>}
    </div>
  );
}
