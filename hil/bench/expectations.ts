/** Holds a run against the figures that its scenario expects, and against what every run must show. */

import { DIRECTIONS, type Direction, uartBytesPerSecond } from "../ether/index.js";
import type { LoggedEvent, Traffic } from "../rig/event-log.js";
import { showShare } from "../scenario/quantities.js";
import { SERVICES } from "../scenario/scenario.js";
import { round } from "../statistics.js";
import { appChecks } from "./app-checks.js";
import type { DirectionFigures } from "./figures.js";
import { type CheckResult, judged, skipped } from "./result.js";
import type { Run } from "./run.js";

const HOUR_MS = 3_600_000;

export function expectationChecks(
  run: Run,
  events: readonly LoggedEvent[],
  figures: Record<Direction, DirectionFigures>,
): CheckResult[] {
  const { expect } = run.options.scenario;
  const { problems, warnings, boardOverflows } = run.ground;
  const checks = [
    trafficFlows(run, events),
    boardKeepsRunning(run, events),
    ...DIRECTIONS.toReversed().flatMap((direction) => limitChecks(run, direction, figures[direction])),
  ];
  if (run.options.scenario.app) checks.push(...appChecks(run));
  if (expect.problem) {
    const message = `the ground reported ${[...problems].join(", ") || "no problem"}; expected ${expect.problem}`;
    checks.push(judged("problem", problems.has(expect.problem), message));
  }
  if (expect.warning) {
    const message = `the ground warned of ${[...warnings].join(", ") || "nothing"}; expected ${expect.warning}`;
    checks.push(judged("warning", warnings.has(expect.warning), message));
  }
  if (expect.boardOverflow !== undefined) {
    const message = `the board counted ${boardOverflows} overflows of its input queue; expected ${someOrNone(expect.boardOverflow)}`;
    checks.push(judged("boardOverflow", boardOverflows > 0 === expect.boardOverflow, message));
  }
  for (const text of expect.prints) {
    const printed = !run.aircraft.unprinted.has(text);
    checks.push(judged(`prints "${text}"`, printed, printed ? "printed" : "the board never printed it"));
  }
  return checks;
}

function someOrNone(expected: boolean): string {
  return expected ? "some" : "none";
}

/** Every guarantee holds on a link that carries nothing. */
function trafficFlows(run: Run, events: readonly LoggedEvent[]): CheckResult {
  const { app, traffic } = run.options.scenario;
  const deliveries = events.filter((event): event is Traffic => event.type === "delivered");
  const silent = app
    ? []
    : DIRECTIONS.flatMap((direction) =>
        SERVICES.filter(
          (service) =>
            traffic[direction][service] &&
            !deliveries.some((event) => event.direction === direction && event.service === service),
        ).map((service) => `${direction}.${service}`),
      );
  if (silent.length > 0) return judged("traffic flows", false, `nothing arrived of ${silent.join(" and ")}`);
  return judged("traffic flows", deliveries.length > 0, `${deliveries.length} messages arrived`);
}

function boardKeepsRunning(run: Run, events: readonly LoggedEvent[]): CheckResult {
  const name = "board keeps running";
  if (run.aircraft.trouble) return judged(name, false, run.aircraft.trouble);
  const planned = events.filter((event) => event.type === "reboot" && event.role === "aircraft").length;
  const restarts = run.ground.aircraftBoots.size - 1;
  if (restarts > planned)
    return judged(name, false, `it restarted ${restarts} times, and was rebooted ${planned} times`);
  return judged(name, true, `${run.traits.lacksConsole ? "" : "no uncaught error, "}no restart of its own`);
}

function limitChecks(run: Run, direction: Direction, figures: DirectionFigures): CheckResult[] {
  const { app, expect, radio, traffic } = run.options.scenario;
  const limits = expect[direction];
  const { gdp, wdp } = figures;
  const checks: CheckResult[] = [];
  const benchOnly = app ? "it measures the bench firmware's traffic, and an app is running" : undefined;
  const timed = benchOnly ?? run.traits.untimed;
  const check = (key: string, unjudged: string | undefined, passed: boolean, message: string): void => {
    const name = `${direction}.${key}`;
    checks.push(unjudged ? skipped(name, unjudged) : judged(name, passed, message));
  };
  const showRate = (rate: number): string =>
    `${round(rate)} B/s (${showShare(rate / uartBytesPerSecond(radio.baud))})`;
  const showMs = (ms: number | undefined): string => (ms === undefined ? "nothing arrived" : `${ms} ms`);

  const leastRate = limits.minGoodputBytesPerSecond;
  if (leastRate !== undefined) {
    const rate = figures.goodputBytesPerSecond;
    const message = `${showRate(rate)}; the least allowed is ${showRate(leastRate)}`;
    check("minGoodput", traffic[direction].gdp && benchOnly, rate >= leastRate, message);
  }
  if (limits.maxCommandLatencyMs !== undefined) {
    const ms = wdp.latency?.p99Ms;
    const message = `99th percentile: ${showMs(ms)}; the most allowed is ${limits.maxCommandLatencyMs} ms`;
    check("maxCommandLatency", timed, (ms ?? Infinity) <= limits.maxCommandLatencyMs, message);
  }
  if (limits.maxCommandGapMs !== undefined) {
    const ms = figures.commandGap?.p99Ms;
    const message = `99th percentile: ${showMs(ms)}; the most allowed is ${limits.maxCommandGapMs} ms`;
    check("maxCommandGap", timed, (ms ?? Infinity) <= limits.maxCommandGapMs, message);
  }
  if (limits.maxCommandSilenceMs !== undefined) {
    const ms = figures.commandSilenceMs;
    const message = `longest: ${ms} ms; the most allowed is ${limits.maxCommandSilenceMs} ms`;
    check("maxCommandSilence", timed, ms <= limits.maxCommandSilenceMs, message);
  }
  if (limits.maxAirtimeShare !== undefined) {
    const share = run.rig.ether.counters(direction).airtimeMs / HOUR_MS;
    const message = `it sent for ${showShare(share)} of an hour; the most allowed is ${showShare(limits.maxAirtimeShare)}`;
    check("maxAirtime", undefined, share <= limits.maxAirtimeShare, message);
  }
  if (limits.minCommandsDelivered !== undefined) {
    const offered = wdp.sent + wdp.refused;
    const share = offered === 0 ? 0 : wdp.delivered / offered;
    const message = `${wdp.delivered} of ${offered} (${showShare(share)}); the least allowed is ${showShare(limits.minCommandsDelivered)}`;
    check("minCommandsDelivered", benchOnly, share >= limits.minCommandsDelivered, message);
  }
  if (limits.maxMessageLatencyMs !== undefined) {
    const ms = gdp.latency?.maxMs;
    const message = `slowest: ${showMs(ms)}; the most allowed is ${limits.maxMessageLatencyMs} ms`;
    check("maxMessageLatency", timed, (ms ?? Infinity) <= limits.maxMessageLatencyMs, message);
  }
  if (limits.pushback !== undefined) {
    const message = `${gdp.refused} offers were refused; expected ${someOrNone(limits.pushback)}`;
    check("pushback", traffic[direction].gdp && benchOnly, gdp.refused > 0 === limits.pushback, message);
  }
  if (limits.maxOverflowBytes !== undefined) {
    const bytes = run.rig.ether.counters(direction).bytesOverflowed;
    const message = `the radio's buffer dropped ${bytes} bytes; the most allowed is ${limits.maxOverflowBytes}`;
    check("maxOverflow", undefined, bytes <= limits.maxOverflowBytes, message);
  }
  return checks;
}
