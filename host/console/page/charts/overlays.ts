/** What is drawn on a chart besides its traces. */

import type uPlot from "uplot";
import { type FieldInfo, isNumberField } from "../../../../shared/messages/catalog.js";
import type { Series } from "../../protocol.js";
import type { PageState } from "../connection.js";
import { isStale } from "../staleness.js";
import { themeColour } from "../theme.js";
import type { Range } from "./time-window.js";

const LABEL_FROM_PIXELS = 70;

/** The stretches of `range` without samples, between the flight's start and the present. */
export function gapsOf(series: Series, range: Range, message: string, state: PageState): Range[] {
  const { timesMs } = series;
  const columns = Object.values(series.values);
  const gaps: Range[] = [];
  for (let row = 1; row < timesMs.length - 1; row++) {
    if (columns.every((column) => column[row] === null))
      gaps.push({ fromMs: timesMs[row - 1], toMs: timesMs[row + 1] });
  }
  const lastMs = timesMs.at(-1) ?? Math.max(range.fromMs, state.startMs);
  const endMs = Math.min(range.toMs, state.replay?.endMs ?? state.nowMs);
  const { periodMs } = state.readings[message] ?? {};
  if (isStale({ sampleMs: lastMs, periodMs, values: {} }, { ...state, nowMs: endMs })) {
    gaps.push({ fromMs: lastMs, toMs: endMs });
  }
  return gaps;
}

export function drawGaps(plot: uPlot, gaps: readonly Range[]): void {
  const { ctx, bbox } = plot;
  withinPlot(plot, () => {
    for (const { fromMs, toMs } of gaps) {
      const left = Math.max(plot.valToPos(fromMs, "x", true), bbox.left);
      const width = plot.valToPos(toMs, "x", true) - left;
      ctx.fillStyle = themeColour("gap");
      ctx.fillRect(left, bbox.top, width, bbox.height);
      if (width < LABEL_FROM_PIXELS * devicePixelRatio) continue;
      ctx.fillStyle = themeColour("muted");
      ctx.font = `${13 * devicePixelRatio}px system-ui, sans-serif`;
      ctx.textAlign = "center";
      ctx.textBaseline = "middle";
      ctx.fillText("no data", left + width / 2, bbox.top + bbox.height / 2);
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
  draw();
  ctx.restore();
}
