/** How a link stands, in a headline and in figures. The console and the fleet's page both show them. */

import type { Level } from "../../../shared/messages/catalog.js";
import type { StationStatus } from "../../entries/entry.js";
import { bytesText, clockText, UNKNOWN } from "../../entries/value-text.js";
import { turnDelayMs } from "../../flight/staleness.js";
import { el, type Markup } from "./dom.js";

const HIGH_LOSS = 0.2;
const LONG_ROUND_TRIP_MS = 1000;
const FAR_BEHIND_MS = 5000;

export interface Figure {
  label: string;
  text: string;
  level?: Level;
  title?: string;
}

/** A label and its value, for a `dl.figures`. */
export function figureBox({ label, text, level, title }: Figure): Markup {
  return el("div", { title }, el("dt", label), el("dd", { "data-level": level }, text));
}

export function headline(connected: boolean, status: StationStatus | null): [string, Level] {
  if (!connected) return ["No station", "alarm"];
  if (!status) return ["Starting", "warn"];
  if (status.link.telemetryStalled) return ["No telemetry", "alarm"];
  if (status.state === "connecting") return ["Connecting", "warn"];
  if (status.state !== "up") return [status.state === "down" ? "Link down" : "No port", "alarm"];
  return [status.listening ? "Listening" : "Link up", status.link.problem ? "warn" : "ok"];
}

/** Without a status, none has a value. */
export function linkFigures(status: StationStatus | null, nowMs: number) {
  const { link, recording } = status ?? {};
  // Some say nothing about a link that is not up.
  const up = status?.state === "up" ? link : undefined;
  const delayMs = turnDelayMs(status);
  const percent = (share: number): string => `${(share * 100).toFixed(0)} %`;
  const rate = (bytes: number): string => `${bytesText(bytes)}/s`;
  const isLossy = (share: number): boolean => share > HIGH_LOSS;
  const isLong = (ms: number): boolean => ms > LONG_ROUND_TRIP_MS + delayMs;
  const isBehind = (timeMs: number): boolean => nowMs - timeMs > FAR_BEHIND_MS + delayMs;
  return {
    roundTrip: figure("Round trip", up?.roundTripMs, (ms) => `${Math.round(ms)} ms`, isLong),
    lossDown: figure("Loss down", up?.downlinkLoss, percent, isLossy),
    lossUp: figure("Loss up", up?.uplinkLoss, percent, isLossy),
    goodput: figure("Goodput", link?.goodputBytesPerSecond, rate),
    radio: figure("Radio", link?.radio?.bytesPerSecond, (bytes) => rate(Number(bytes.toPrecision(2)))),
    turn: figure("Turn", link?.turnMs, (ms) => `${(ms / 1000).toFixed(ms < 995 ? 2 : 1)} s`),
    backlog: figure("Backlog", up?.aircraftBacklogBytes, bytesText),
    complete: figure("Complete up to", recording?.completeUpToMs, clockText, isBehind),
    withGaps: figure("With gaps up to", recording?.completeUpToMs, clockText, () => true),
  };
}

function figure(
  label: string,
  value: number | undefined,
  textOf: (value: number) => string,
  isPoor?: (value: number) => boolean,
): Figure {
  if (typeof value !== "number") return { label, text: UNKNOWN };
  return { label, text: textOf(value), level: isPoor?.(value) ? "warn" : "ok" };
}
