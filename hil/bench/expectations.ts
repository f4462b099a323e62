/** Holds a run against the figures that its scenario expects, and against what every run must show. */

import { DIRECTIONS, type Direction, uartBytesPerSecond } from "../ether/index.js";
import type { LoggedEvent } from "../rig/event-log.js";
import { showShare } from "../scenario/quantities.js";
import { type Limits, SERVICES } from "../scenario/scenario.js";
import { round } from "../statistics.js";
import { appChecks } from "./app-checks.js";
import type { DirectionFigures } from "./figures.js";
import { type CheckResult, judged, skipped } from "./result.js";
import type { Run } from "./run.js";
import type { Setup } from "./setup.js";

const HOUR_MS = 3_600_000;

export function expectationChecks(
  run: Run,
  events: readonly LoggedEvent[],
  figures: Record<Direction, DirectionFigures>,
): CheckResult[] {
  const { expect } = run.setup.scenario;
  const { problems, warnings, boardOverflows } = run.ground;
  const checks = [
    trafficFlows(run, events),
    boardKeepsRunning(run, events),
    ...DIRECTIONS.toReversed().flatMap((direction) => limitChecks(run.setup, direction, figures[direction])),
  ];
  if (run.setup.scenario.app) checks.push(...appChecks(run));
  if (expect.problem) {
    const message = `the ground reported ${[...problems].join(", ") || "no problem"}; expected ${expect.problem}`;
    checks.push(judged("problem", problems.has(expect.problem), message));
  }
  if (expect.warning) {
    const message = `the ground warned of ${[...warnings].join(", ") || "nothing"}; expected ${expect.warning}`;
    checks.push(judged("warning", warnings.has(expect.warning), message));
  }
  if (expect.boardOverflow !== undefined) {
    const text = `the board counted ${boardOverflows} overflows of its input queue`;
    checks.push(counted("boardOverflow", boardOverflows, expect.boardOverflow, text));
  }
  for (const text of expect.prints) {
    const printed = !run.aircraft.unprinted.has(text);
    checks.push(judged(`prints "${text}"`, printed, printed ? "printed" : "the board never printed it"));
  }
  return checks;
}

function counted(name: string, count: number, expectsSome: boolean, text: string): CheckResult {
  return judged(name, count > 0 === expectsSome, `${text}; expected ${expectsSome ? "some" : "none"}`);
}

/** Every guarantee holds on a link that carries nothing. */
function trafficFlows(run: Run, events: readonly LoggedEvent[]): CheckResult {
  const { app, traffic } = run.setup.scenario;
  const deliveries = events.flatMap((event) =>
    event.type === "delivered" ? `${event.direction}.${event.service}` : [],
  );
  const silent = (app ? [] : DIRECTIONS)
    .flatMap((direction) =>
      SERVICES.flatMap((service) => (traffic[direction][service] ? `${direction}.${service}` : [])),
    )
    .filter((stream) => !deliveries.includes(stream));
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
  return judged(
    name,
    true,
    `${run.setup.traits.lacksConsole ? "" : "no uncaught error, "}no restart of its own`,
  );
}

/** What was measured, in words too; how to show its limit; and why it cannot be judged, if that is so. */
type Measure = [value: number, text: string, show: (limit: number) => string, unjudged?: string];

function limitChecks(
  { scenario, rig, traits }: Setup,
  direction: Direction,
  figures: DirectionFigures,
): CheckResult[] {
  const { gdp, wdp, goodputBytesPerSecond: goodput } = figures;
  const { airtimeMs, bytesOverflowed } = rig.ether.counters(direction);
  const benchOnly = scenario.app && "it measures the bench firmware's traffic, and an app is running";
  const replaced = scenario.traffic[direction].gdp && benchOnly;
  const showRate = (rate: number): string =>
    `${round(rate)} B/s (${showShare(rate / uartBytesPerSecond(scenario.radio.baud))})`;
  const time = (what: string, ms: number | undefined): Measure => {
    const text = `${what}: ${ms === undefined ? "nothing arrived" : `${ms} ms`}`;
    return [ms ?? Infinity, text, (limit) => `${limit} ms`, benchOnly ?? traits.untimed];
  };
  const airtime = airtimeMs / HOUR_MS;
  const offered = wdp.sent + wdp.refused;
  const share = offered === 0 ? 0 : wdp.delivered / offered;
  const measures: Partial<Record<keyof Limits, Measure>> = {
    minGoodput: [goodput, showRate(goodput), showRate, replaced],
    maxCommandLatency: time("99th percentile", wdp.latency?.p99Ms),
    maxCommandGap: time("99th percentile", figures.commandGap?.p99Ms),
    maxCommandSilence: time("longest", figures.commandSilenceMs),
    maxAirtime: [airtime, `it sent for ${showShare(airtime)} of an hour`, showShare],
    minCommandsDelivered: [
      share,
      `${wdp.delivered} of ${offered} (${showShare(share)})`,
      showShare,
      benchOnly,
    ],
    maxMessageLatency: time("slowest", gdp.latency?.maxMs),
    pushback: [gdp.refused, `${gdp.refused} offers were refused`, String, replaced],
    maxOverflow: [bytesOverflowed, `the radio's buffer dropped ${bytesOverflowed} bytes`, String],
  };
  return Object.entries(measures).flatMap(([key, [value, text, show, unjudged]]) => {
    const [name, limit] = [`${direction}.${key}`, scenario.expect[direction][key as keyof Limits]];
    if (limit === undefined) return [];
    if (unjudged) return skipped(name, unjudged);
    if (typeof limit === "boolean") return counted(name, value, limit, text);
    if (key.startsWith("min"))
      return judged(name, value >= limit, `${text}; the least allowed is ${show(limit)}`);
    return judged(name, value <= limit, `${text}; the most allowed is ${show(limit)}`);
  });
}
