import uPlot from "uplot";
import type { FieldInfo } from "../../../../shared/messages/catalog.js";
import type { Column } from "../../../entries/charted.js";
import {
  ageText,
  clockText,
  fineClockText,
  UNKNOWN,
  unitOf,
  valueText,
} from "../../../entries/value-text.js";
import type { Marker, Range, Series } from "../../../flight/state.js";
import { post, state } from "../connection.js";
import { create, el, render } from "../dom.js";
import { pointAt } from "../map/map.js";
import { themeColour } from "../theme.js";
import { drawGaps, drawLimits, drawLine, drawMarkers, gapsOf, overlay } from "./overlays.js";
import { type ChartPlan, colourOf, tracePathsOf, tracesOf } from "./plotted.js";
import type { TimeWindow } from "./time-window.js";

const AXIS_FONT = "11px system-ui, sans-serif";
const AXIS_LABEL_CHARACTERS = 9;
const AXIS_CHARACTER_PIXELS = 7.7;
const LEAST_AXIS_PIXELS = 48;
const MOST_STATE_LABELS = 6;
const LEAST_DRAG_PIXELS = 8;
/** Finer than uPlot's own, with which a narrow chart may get a single label. */
const TIME_STEPS_MS = [
  ...[10, 20, 50, 100, 200, 250, 500],
  ...[1000, 60_000].flatMap((unit) => [1, 2, 3, 4, 5, 6, 10, 15, 20, 30, 40].map((count) => count * unit)),
  ...[1, 2, 3, 4, 6, 12, 24, 48, 120, 240, 720].map((hours) => hours * 3_600_000),
];
const CLOCK_LABEL_PIXELS = 58;
const FINE_LABEL_PIXELS = 84;

/** One plot, with a legend that shows the values under the pointer. A drag zooms, and in a replay a click seeks. */
export class Chart {
  private readonly legend = create("figcaption.row");
  private readonly canvas = create("div.canvas", { role: "img" });
  readonly element = create("figure.column", this.legend, this.canvas);
  private readonly plot: uPlot;
  private readonly traces: Column[];
  private readonly resizer = new ResizeObserver(([{ contentRect }]) => {
    this.plot.setSize({ width: Math.floor(contentRect.width), height: Math.floor(contentRect.height) });
  });
  private range: Range = { fromMs: 0, toMs: 1 };
  private gaps: Range[] = [];
  private losses: readonly Range[] = [];
  private markers: readonly Marker[] = [];
  private offsetsMs: Series["offsetsMs"];

  constructor(
    readonly plan: ChartPlan,
    private readonly timeWindow: TimeWindow,
  ) {
    this.traces = tracesOf(plan);
    this.plot = new uPlot(this.options(), [[], ...this.traces.map(() => [])], this.canvas);
    const { over } = this.plot;
    let downX = 0;
    over.addEventListener("dblclick", () => timeWindow.follow());
    over.addEventListener("mousedown", ({ clientX }) => {
      downX = clientX;
    });
    over.addEventListener("click", ({ clientX }) => {
      if (!state.replay || Math.abs(clientX - downX) >= LEAST_DRAG_PIXELS) return;
      const positionMs = this.plot.posToVal(clientX - over.getBoundingClientRect().left, "x");
      post("api/replay", { positionMs });
    });
    this.resizer.observe(this.canvas);
    this.showLegend(this.plot);
  }

  show(series: Series, range: Range): void {
    const { message } = this.plan;
    const names = this.traces.map(({ name }) => name);
    const isInView = (fromMs: number, toMs = fromMs): boolean => toMs >= range.fromMs && fromMs <= range.toMs;
    this.range = range;
    this.offsetsMs = series.offsetsMs;
    this.gaps = gapsOf(series, names, range, message.name);
    // A live value is never promised, and so never lost.
    this.losses = state.losses.filter(
      ({ fromMs, toMs }) => message.kind === "telemetry" && isInView(fromMs, toMs),
    );
    this.markers = state.markers.filter(({ atMs }) => isInView(atMs));
    this.plot.setData([series.timesMs, ...names.map((name) => series.values[name])]);
    const longestMs = Math.max(...this.gaps.map((gap) => gap.toMs - gap.fromMs));
    const span = `from ${clockText(range.fromMs)} to ${clockText(range.toMs)}`;
    const notes = [
      `${series.timesMs.length} points`,
      this.gaps.length > 0 ? `longest gap ${ageText(longestMs)}` : "no gaps",
      ...(this.losses.length > 0 ? ["samples lost"] : []),
      ...this.markers.map(({ atMs, text }) => `marker ${text || clockText(atMs)}`),
    ];
    const summary = `${tracePathsOf(this.plan).join(", ")} ${span}: ${notes.join(", ")}`;
    render(this.canvas, { "aria-label": summary });
  }

  destroy(): void {
    this.resizer.disconnect();
    this.plot.destroy();
  }

  private options(): uPlot.Options {
    const { message, fields } = this.plan;
    const states = statesOf(fields[0]);
    const axis: uPlot.Axis = {
      font: AXIS_FONT,
      stroke: () => themeColour("muted"),
      grid: { stroke: () => themeColour("grid"), width: 1 },
      ticks: { show: false },
    };
    return {
      width: 300,
      height: 100,
      ms: 1,
      padding: [6, 26, 0, 0],
      pxAlign: false,
      legend: { show: false },
      cursor: {
        y: false,
        sync: { key: "flight" },
        drag: { x: true, y: false, setScale: false, dist: LEAST_DRAG_PIXELS },
        bind: { dblclick: () => null },
      },
      scales: {
        // Given fractions of a millisecond, uPlot puts its ticks just short of the round second.
        x: { range: () => [Math.floor(this.range.fromMs), Math.ceil(this.range.toMs)] },
        y: states ? { range: [-0.3, states.length - 0.7] } : { range: valueRange },
      },
      axes: [
        {
          ...axis,
          size: 22,
          gap: 7,
          incrs: TIME_STEPS_MS,
          // Steps of under a second have longer labels.
          space: (_plot, _axis, fromMs, toMs, pixels) =>
            (pixels * 500) / (toMs - fromMs) >= CLOCK_LABEL_PIXELS ? FINE_LABEL_PIXELS : CLOCK_LABEL_PIXELS,
          values: (_, times, _axis, _space, stepMs) => times.map(stepMs < 1000 ? fineClockText : clockText),
        },
        {
          ...axis,
          size: (_, labels) => axisPixels(labels ?? []),
          space: 14,
          ...(states ? stateAxis(states) : { values: (_, ticks) => ticks.map(tickText) }),
        },
      ],
      series: [
        {},
        ...this.traces.map((trace): uPlot.Series => {
          const colour = (): string => themeColour(colourOf(message, trace));
          const paths = states && uPlot.paths.stepped?.({ align: 1 });
          const points = { show: false, size: 5, fill: colour, filter: lonePoints };
          return { stroke: colour, width: 2, points, ...(paths && { paths }) };
        }),
      ],
      hooks: {
        drawAxes: [overlay((plot) => drawGaps(plot, this.gaps, this.losses))],
        draw: [
          overlay((plot) => drawLimits(plot, fields)),
          overlay((plot) => drawMarkers(plot, this.markers)),
          overlay(
            (plot) =>
              state.replay && state.nowMs < this.range.toMs && drawLine(plot, "x", state.nowMs, "text"),
          ),
        ],
        setCursor: [pointMapAtCursor, (plot) => this.showLegend(plot)],
        setSelect: [(plot) => this.zoomToSelection(plot)],
      },
    };
  }

  private showLegend({ cursor, data }: uPlot): void {
    const { message, fields } = this.plan;
    const row = cursor.idx ?? undefined;
    const isOver = row !== undefined && data[0][row] !== undefined;
    // Zoomed out, a row holds each trace's peak, and those were taken at different moments.
    const times = this.traces.map(({ name }) =>
      isOver ? fineClockText(data[0][row] + (this.offsetsMs?.[name]?.[row] ?? 0)) : "",
    );
    const isOneSample = times.every((time) => time === times[0]);
    const keys = this.traces.map((trace, at) => {
      const value = el("b", isOver && plottedText(trace.field, data[at + 1][row]));
      const pointed = el("span.pointed", value, el("time.when", !isOneSample && times[at]));
      const swatch = el("span.swatch", { "--trace": `var(--${colourOf(message, trace)})` });
      return el("span.key", swatch, trace.name, pointed);
    });
    const unit = el("span.unit", unitOf(fields[0]));
    render(this.legend, el("strong", message.name), keys, unit, el("time", isOneSample && times[0]));
  }

  private zoomToSelection(plot: uPlot): void {
    const { left, width } = plot.select;
    if (width < LEAST_DRAG_PIXELS) return;
    this.timeWindow.hold({ fromMs: plot.posToVal(left, "x"), toMs: plot.posToVal(left + width, "x") });
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  }
}

function pointMapAtCursor(plot: uPlot): void {
  const { left = -1 } = plot.cursor;
  pointAt(left >= 0 ? Math.round(plot.posToVal(left, "x")) : undefined);
}

/** The names of the steps of a field that is plotted as steps. */
function statesOf(field: FieldInfo): readonly string[] | undefined {
  if (field.type === "bool") return ["no", "yes"];
  return field.type === "enum" ? field.values : undefined;
}

function stateAxis(states: readonly string[]): uPlot.Axis {
  const every = Math.ceil(states.length / MOST_STATE_LABELS);
  return {
    splits: [...states.keys()].filter((index) => index % every === 0),
    values: (_, ticks) => ticks.map((index) => states[index].slice(0, AXIS_LABEL_CHARACTERS)),
  };
}

/** Without a range, a chart that has no data would lose its axis, and not line up with the others. */
function valueRange(_plot: uPlot, least: number | null, most: number | null): uPlot.Range.MinMax {
  return least === null || most === null ? [0, 1] : uPlot.rangeNum(least, most, 0.1, true);
}

function tickText(value: number): string {
  return String(Number(value.toPrecision(14)));
}

/** As wide as its longest label, which would otherwise lose its first digits. */
function axisPixels(labels: readonly string[]): number {
  const characters = Math.max(0, ...labels.map((label) => label?.length ?? 0));
  return Math.max(LEAST_AXIS_PIXELS, Math.ceil(characters * AXIS_CHARACTER_PIXELS) + 17);
}

function plottedText(field: FieldInfo, value: number | null | undefined): string {
  if (value === null || value === undefined) return UNKNOWN;
  return statesOf(field)?.[value] ?? valueText(field, value);
}

/** A sample with a gap on both sides has no line, and would not show without a dot. */
function lonePoints(plot: uPlot, series: number): number[] {
  const column = plot.data[series];
  const isMissing = (row: number): boolean => typeof column[row] !== "number";
  return [...plot.data[0].keys()].filter(
    (row) => !isMissing(row) && isMissing(row - 1) && isMissing(row + 1),
  );
}
