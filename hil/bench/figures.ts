/** Goodput and latency, from a run's event log. */

import { type Direction, uartBytesPerSecond } from "../ether/index.js";
import type { LoggedEvent } from "../rig/event-log.js";
import type { Scenario, Service } from "../scenario/scenario.js";
import { percentile, round } from "../statistics.js";

const MAX_TIMELINE_STEPS = 240;
const TIMELINE_STEP_UNIT_MS = 250;

export interface Latency {
  minMs: number;
  medianMs: number;
  p99Ms: number;
  maxMs: number;
}

/** Of the messages offered between `expect.from` and the end of the traffic, whenever they arrived. */
export interface StreamFigures {
  sent: number;
  /** Offered and not taken: the backlog was full (GDP), or there was no session (WDP). */
  refused: number;
  delivered: number;
  latency?: Latency;
}

export interface DirectionFigures extends Record<Service, StreamFigures> {
  /** GDP payload that arrived between `expect.from` and the end of the traffic. */
  goodputBytesPerSecond: number;
  goodputPercentOfUart: number;
  /** Between one WDP message's arrival and the next. */
  commandGap?: Latency;
  /** The longest time without one, which may be at either end of the run. */
  commandSilenceMs: number;
}

export interface Timeline
  extends Record<Direction, { goodput: number[]; commandLatencyMs: (number | null)[] }> {
  /** Each step has the goodput in B/s, and the worst latency of the commands that arrived in it. */
  stepMs: number;
}

export interface Measured {
  figures: Record<Direction, DirectionFigures>;
  timeline: Timeline;
}

export function measure(events: readonly LoggedEvent[], scenario: Scenario, elapsedMs: number): Measured {
  const stepMs =
    TIMELINE_STEP_UNIT_MS * Math.ceil((elapsedMs + 1) / TIMELINE_STEP_UNIT_MS / MAX_TIMELINE_STEPS);
  const steps = Math.floor(elapsedMs / stepMs) + 1;
  const down = measureDirection(events, scenario, "down", stepMs, steps);
  const up = measureDirection(events, scenario, "up", stepMs, steps);
  return {
    figures: { down: down.figures, up: up.figures },
    timeline: { stepMs, down: down.series, up: up.series },
  };
}

function measureDirection(
  events: readonly LoggedEvent[],
  { expect, durationMs, radio, app }: Scenario,
  direction: Direction,
  stepMs: number,
  steps: number,
): { figures: DirectionFigures; series: Timeline[Direction] } {
  const counts = { gdp: { sent: 0, refused: 0, delivered: 0 }, wdp: { sent: 0, refused: 0, delivered: 0 } };
  const latencies: Record<Service, number[]> = { gdp: [], wdp: [] };
  const underWay = new Map<string, number>();
  const stepBytes = new Array<number>(steps).fill(0);
  const commandLatencyMs = new Array<number | null>(steps).fill(null);
  const counted = (atMs: number): boolean => atMs >= expect.from && atMs <= durationMs;
  const gapsMs: number[] = [];
  let lastCommandMs: number | undefined;
  let silenceMs = 0;
  let bytes = 0;
  for (const event of events) {
    if (!("direction" in event) || event.direction !== direction) continue;
    const { service, atMs } = event;
    if (event.type === "refused") {
      if (counted(atMs)) counts[service].refused += event.count;
      continue;
    }
    if (event.type === "sent") {
      underWay.set(event.payload, atMs);
      if (counted(atMs)) counts[service].sent++;
      continue;
    }
    const sentMs = app ? atMs : underWay.get(event.payload);
    // A message that was damaged, made up or delivered before is no goodput.
    if (sentMs === undefined) continue;
    underWay.delete(event.payload);
    const step = Math.min(steps - 1, Math.max(0, Math.floor(atMs / stepMs)));
    if (counted(sentMs)) counts[service].delivered++;
    if (service === "gdp") {
      stepBytes[step] += event.payload.length;
      if (counted(atMs)) bytes += event.payload.length;
    }
    if (service === "wdp" && counted(atMs)) {
      if (lastCommandMs !== undefined) gapsMs.push(atMs - lastCommandMs);
      silenceMs = Math.max(silenceMs, atMs - (lastCommandMs ?? expect.from));
      lastCommandMs = atMs;
    }
    if (app) continue;
    const latencyMs = Math.max(0, atMs - sentMs);
    if (counted(sentMs)) latencies[service].push(latencyMs);
    if (service === "wdp") commandLatencyMs[step] = Math.max(commandLatencyMs[step] ?? 0, round(latencyMs));
  }
  const goodput = (1000 * bytes) / (durationMs - expect.from);
  return {
    figures: {
      goodputBytesPerSecond: round(goodput),
      goodputPercentOfUart: round((100 * goodput) / uartBytesPerSecond(radio.baud), 2),
      commandGap: summarise(gapsMs),
      commandSilenceMs: round(Math.max(silenceMs, durationMs - (lastCommandMs ?? expect.from))),
      gdp: { ...counts.gdp, latency: summarise(latencies.gdp) },
      wdp: { ...counts.wdp, latency: summarise(latencies.wdp) },
    },
    series: { goodput: stepBytes.map((sum) => Math.round((1000 * sum) / stepMs)), commandLatencyMs },
  };
}

function summarise(latenciesMs: readonly number[]): Latency | undefined {
  if (latenciesMs.length === 0) return undefined;
  const at = (share: number): number => round(percentile(latenciesMs, share));
  return { minMs: at(0), medianMs: at(0.5), p99Ms: at(0.99), maxMs: at(1) };
}
