/** What is drawn on a chart besides its traces. */

import type uPlot from "uplot";
import { type FieldInfo, isNumberField } from "../../../../shared/messages/catalog.js";
import type { Marker, Range, Series } from "../../../flight/state.js";
import { state } from "../connection.js";
import { isStale } from "../known.js";
import { themeColour } from "../theme.js";

const LABEL_MARGIN_PIXELS = 8;
const LEAST_GAP_PIXELS = 2;
const MARKER_CHARACTERS = 20;

/** The stretches of `range` without samples or without values, between the flight's start and the present. */
export function gapsOf({ timesMs, values }: Series, names: string[], range: Range, message: string): Range[] {
  const gaps: Range[] = [];
  let lastMs = Math.max(range.fromMs, state.startMs);
  let isMissing = false;
  for (const [row, timeMs] of timesMs.entries()) {
    const wasMissing = isMissing;
    isMissing = names.every((name) => values[name][row] === null);
    if (wasMissing && !isMissing) gaps.push({ fromMs: lastMs, toMs: timeMs });
    if (!isMissing || row === 0) lastMs = timeMs;
  }
  const endMs = Math.min(range.toMs, state.replay?.endMs ?? state.nowMs);
  if (isMissing || isStale({ ...state.readings[message], sampleMs: lastMs }, endMs))
    gaps.push({ fromMs: lastMs, toMs: endMs });
  return gaps;
}

/** Makes a hook of uPlot's that draws only between the axes, and leaves the canvas's settings as they were. */
export function overlay(draw: (plot: uPlot) => void): (plot: uPlot) => void {
  return (plot) => {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.font = `${13 * devicePixelRatio}px system-ui, sans-serif`;
    draw(plot);
    ctx.restore();
  };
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
  ctx.textAlign = "center";
  ctx.textBaseline = "middle";
  for (const gap of gaps)
    shade(gap, losses.some(({ fromMs, toMs }) => fromMs < gap.toMs && toMs > gap.fromMs) ? "" : "no data");
  for (const loss of losses) shade(loss, "lost");
}

export function drawMarkers(plot: uPlot, markers: readonly Marker[]): void {
  const { ctx, bbox } = plot;
  ctx.textAlign = "left";
  ctx.textBaseline = "top";
  ctx.fillStyle = themeColour("marker");
  let takenUpTo = -Infinity;
  for (const { atMs, text } of markers) {
    const x = drawLine(plot, "x", atMs, "marker");
    const label = text.length > MARKER_CHARACTERS ? ` ${text.slice(0, MARKER_CHARACTERS)}… ` : ` ${text} `;
    const { width } = ctx.measureText(label);
    const left = x + width > bbox.left + bbox.width ? x - width : x;
    if (left < takenUpTo) continue;
    ctx.fillText(label, left, bbox.top);
    takenUpTo = left + width;
  }
}

export function drawLimits(plot: uPlot, fields: readonly FieldInfo[]): void {
  plot.ctx.setLineDash([6 * devicePixelRatio, 5 * devicePixelRatio]);
  for (const field of fields.filter(isNumberField)) {
    for (const level of ["warn", "alarm"] as const) {
      for (const limit of [field[level]?.below, field[level]?.above])
        if (limit !== undefined) drawLine(plot, "y", limit, `${level}-line`);
    }
  }
}

/** Right across the plot, at a value of one scale. Returns where that is. */
export function drawLine(plot: uPlot, scale: "x" | "y", value: number, colour: string): number {
  const { ctx, bbox } = plot;
  const at = plot.valToPos(value, scale, true);
  const [x, y] = scale === "x" ? [at, bbox.top] : [bbox.left, at];
  ctx.strokeStyle = themeColour(colour);
  ctx.lineWidth = 1.5 * devicePixelRatio;
  ctx.beginPath();
  ctx.moveTo(x, y);
  if (scale === "x") ctx.lineTo(x, y + bbox.height);
  else ctx.lineTo(x + bbox.width, y);
  ctx.stroke();
  return at;
}
