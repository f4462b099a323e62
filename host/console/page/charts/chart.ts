import uPlot from "uplot";
import type { FieldInfo } from "../../../../shared/messages/catalog.js";
import type { Series } from "../../protocol.js";
import type { PageState } from "../connection.js";
import { el, setAttribute, setText } from "../dom.js";
import { ageText, clockText, fineClockText, UNKNOWN, unitOf, valueText } from "../format.js";
import { themeColour } from "../theme.js";
import { drawGaps, drawLimits, drawPlayhead, gapsOf } from "./overlays.js";
import { type ChartPlan, colourOf, pathsOf } from "./selection.js";
import type { Range } from "./time-window.js";

const AXIS_FONT = "12px system-ui, sans-serif";
const AXIS_LABEL_CHARACTERS = 9;
const MOST_STATE_LABELS = 6;
const LEAST_DRAG_PIXELS = 8;

/** One plot, with a legend that shows the values under the pointer. */
export class Chart {
  readonly element: HTMLElement;
  private readonly plot: uPlot;
  private readonly canvas = el("div", { class: "canvas", role: "img" });
  private readonly pointerTime = el("time");
  private readonly pointerValues: HTMLElement[];
  private readonly resizer: ResizeObserver;
  private range: Range = { fromMs: 0, toMs: 1 };
  private gaps: Range[] = [];
  private playheadMs: number | undefined;

  /** `zoomTo` gets the range that was dragged over, or nothing after a double click. */
  constructor(
    readonly plan: ChartPlan,
    private readonly zoomTo: (range: Range | undefined) => void,
  ) {
    const { message, fields } = plan;
    this.pointerValues = fields.map(() => el("b"));
    const keys = fields.map((field, at) => {
      const key = el(
        "span",
        { class: "key" },
        el("span", { class: "swatch" }),
        field.name,
        this.pointerValues[at],
      );
      key.style.setProperty("--trace", `var(--${colourOf(message, field)})`);
      return key;
    });
    const unit = el("span", { class: "unit" }, unitOf(fields[0]));
    const caption = el("figcaption", {}, el("strong", {}, message.name), ...keys, unit, this.pointerTime);
    this.element = el("figure", {}, caption, this.canvas);
    this.plot = new uPlot(this.options(), [[], ...fields.map(() => [])], this.canvas);
    this.plot.over.addEventListener("dblclick", () => zoomTo(undefined));
    this.resizer = new ResizeObserver(([{ contentRect }]) => {
      this.plot.setSize({ width: contentRect.width, height: contentRect.height });
    });
    this.resizer.observe(this.canvas);
  }

  show(series: Series, range: Range, state: PageState): void {
    this.range = range;
    this.gaps = gapsOf(series, range, this.plan.message.name, state);
    this.playheadMs = state.replay && state.nowMs < range.toMs ? state.nowMs : undefined;
    this.plot.setData([series.timesMs, ...this.plan.fields.map((field) => series.values[field.name])]);
    const longestMs = Math.max(...this.gaps.map((gap) => gap.toMs - gap.fromMs));
    const gaps = this.gaps.length > 0 ? `longest gap ${ageText(longestMs)}` : "no gaps";
    const span = `from ${clockText(range.fromMs)} to ${clockText(range.toMs)}`;
    const summary = `${pathsOf(this.plan).join(", ")} ${span}: ${series.timesMs.length} points, ${gaps}`;
    setAttribute(this.canvas, "aria-label", summary);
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
      padding: [8, 28, 0, 0],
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
        y: states ? { range: [-0.3, states.length - 0.7] } : {},
      },
      axes: [
        {
          ...axis,
          size: 24,
          space: 90,
          values: (_, times, _axis, _space, stepMs) => times.map(stepMs < 1000 ? fineClockText : clockText),
        },
        {
          ...axis,
          size: 68,
          space: 18,
          ...(states ? stateAxis(states) : { values: (_, ticks) => ticks.map(tickText) }),
        },
      ],
      series: [
        {},
        ...fields.map((field): uPlot.Series => {
          const colour = (): string => themeColour(colourOf(message, field));
          const paths = states && uPlot.paths.stepped?.({ align: 1 });
          const points = { show: false, size: 5, fill: colour, filter: lonePoints };
          return { stroke: colour, width: 2, points, ...(paths && { paths }) };
        }),
      ],
      hooks: {
        drawAxes: [(plot) => drawGaps(plot, this.gaps)],
        draw: [
          (plot) => drawLimits(plot, fields),
          (plot) => this.playheadMs !== undefined && drawPlayhead(plot, this.playheadMs),
        ],
        setCursor: [(plot) => this.showPointer(plot)],
        setSelect: [(plot) => this.zoomToSelection(plot)],
      },
    };
  }

  private showPointer({ cursor, data }: uPlot): void {
    const row = cursor.idx ?? undefined;
    const isOver = row !== undefined && data[0][row] !== undefined;
    setText(this.pointerTime, isOver ? fineClockText(data[0][row]) : "");
    for (const [at, field] of this.plan.fields.entries()) {
      setText(this.pointerValues[at], isOver ? plottedText(field, data[at + 1][row]) : "");
    }
  }

  private zoomToSelection(plot: uPlot): void {
    const { left, width } = plot.select;
    if (width < LEAST_DRAG_PIXELS) return;
    this.zoomTo({ fromMs: plot.posToVal(left, "x"), toMs: plot.posToVal(left + width, "x") });
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  }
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

function tickText(value: number): string {
  const plain = String(Number(value.toPrecision(8)));
  return plain.length <= AXIS_LABEL_CHARACTERS + 1 ? plain : value.toExponential(2);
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
