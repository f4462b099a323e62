/** What is drawn on a chart besides its traces. */

import type uPlot from "uplot";
import { type FieldInfo, isNumberField } from "../../../../shared/messages/catalog.js";
import type { Marker, Range, Series } from "../../../flight/state.js";
import type { PageState } from "../connection.js";
import { isStale } from "../connection.js";
import { themeColour } from "../theme.js";

const LABEL_MARGIN_PIXELS = 8;
const LEAST_GAP_PIXELS = 2;
const MARKER_CHARACTERS = 20;

/** The stretches of `range` without samples or without values, between the flight's start and the present. */
export function gapsOf(
  timesMs: readonly number[],
  columns: Series["values"][string][],
  range: Range,
  message: string,
  state: PageState,
): Range[] {
  const gaps: Range[] = [];
  let lastMs = Math.max(range.fromMs, state.startMs);
  let isMissing = false;
  for (const [row, timeMs] of timesMs.entries()) {
    const wasMissing = isMissing;
    isMissing = columns.every((column) => column[row] === null);
    if (isMissing && row === 0) lastMs = timeMs;
    if (isMissing) continue;
    if (wasMissing) gaps.push({ fromMs: lastMs, toMs: timeMs });
    lastMs = timeMs;
  }
  const endMs = Math.min(range.toMs, state.replay?.endMs ?? state.nowMs);
  const { periodMs } = state.readings[message] ?? {};
  if (isMissing || isStale({ sampleMs: lastMs, periodMs, values: {} }, { ...state, nowMs: endMs })) {
    gaps.push({ fromMs: lastMs, toMs: endMs });
  }
  return gaps;
}

/** `losses` will never be filled in, which a gap still may be. */
export function drawGaps(plot: uPlot, gaps: readonly Range[], losses: readonly Range[]): void {
  const { ctx, bbox } = plot;
  const shade = ({ fromMs, toMs }: Range, label: string): void => {
    const left = Math.max(plot.valToPos(fromMs, "x", true), bbox.left);
    const right = Math.min(plot.valToPos(toMs, "x", true), bbox.left + bbox.width);
    const width = Math.max(right - left, LEAST_GAP_PIXELS * devicePixelRatio);
    ctx.fillStyle = themeColour("gap");
    ctx.fillRect(left, bbox.top, width, bbox.height);
    if (width < ctx.measureText(label).width + LABEL_MARGIN_PIXELS * devicePixelRatio) return;
    ctx.fillStyle = themeColour("muted");
    ctx.fillText(label, left + width / 2, bbox.top + bbox.height / 2);
  };
  withinPlot(plot, () => {
    ctx.textAlign = "center";
    ctx.textBaseline = "middle";
    for (const gap of gaps) {
      shade(gap, losses.some(({ fromMs, toMs }) => fromMs < gap.toMs && toMs > gap.fromMs) ? "" : "no data");
    }
    for (const loss of losses) shade(loss, "lost");
  });
}

export function drawMarkers(plot: uPlot, markers: readonly Marker[]): void {
  const { ctx, bbox } = plot;
  withinPlot(plot, () => {
    ctx.textAlign = "left";
    ctx.textBaseline = "top";
    ctx.fillStyle = themeColour("marker");
    let takenUpTo = -Infinity;
    for (const { atMs, text } of markers) {
      const x = plot.valToPos(atMs, "x", true);
      line(ctx, "marker", [x, bbox.top], [x, bbox.top + bbox.height]);
      const label = text.length > MARKER_CHARACTERS ? ` ${text.slice(0, MARKER_CHARACTERS)}… ` : ` ${text} `;
      const { width } = ctx.measureText(label);
      const left = x + width > bbox.left + bbox.width ? x - width : x;
      if (left < takenUpTo) continue;
      ctx.fillText(label, left, bbox.top);
      takenUpTo = left + width;
    }
  });
}

export function drawLimits(plot: uPlot, fields: readonly FieldInfo[]): void {
  const { ctx, bbox } = plot;
  withinPlot(plot, () => {
    ctx.setLineDash([6 * devicePixelRatio, 5 * devicePixelRatio]);
    for (const field of fields.filter(isNumberField)) {
      for (const level of ["warn", "alarm"] as const) {
        for (const limit of Object.values(field[level] ?? {})) {
          const y = plot.valToPos(limit, "y", true);
          line(ctx, `${level}-line`, [bbox.left, y], [bbox.left + bbox.width, y]);
        }
      }
    }
  });
}

export function drawPlayhead(plot: uPlot, timeMs: number): void {
  const x = plot.valToPos(timeMs, "x", true);
  withinPlot(plot, () => line(plot.ctx, "text", [x, plot.bbox.top], [x, plot.bbox.top + plot.bbox.height]));
}

function line(
  ctx: CanvasRenderingContext2D,
  colour: string,
  from: [number, number],
  to: [number, number],
): void {
  ctx.strokeStyle = themeColour(colour);
  ctx.lineWidth = 1.5 * devicePixelRatio;
  ctx.beginPath();
  ctx.moveTo(...from);
  ctx.lineTo(...to);
  ctx.stroke();
}

function withinPlot({ ctx, bbox }: uPlot, draw: () => void): void {
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.font = `${13 * devicePixelRatio}px system-ui, sans-serif`;
  draw();
  ctx.restore();
}
