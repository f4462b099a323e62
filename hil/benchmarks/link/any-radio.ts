/** Flights for any radio, whether drawn at random or changing in flight. The aircraft has a board's cap. */

import type { Role } from "../../../shared/types.js";
import { oneWayBytesPerSecond, type Radio, randomRadio } from "../../ether/index.js";
import { randomBytes, seededRandom } from "../../random.js";
import { Pair } from "../../rig/index.js";
import { percentile } from "../../statistics.js";
import { BOARD } from "./conditions.js";
import { MESSAGE_BYTES } from "./measure.js";
import { flyCommands, sendSticks } from "./turns.js";

export const SETTLE_MS = 30_000;
export const RUN_MS = 180_000;
/** A message offered this near the end may still be on its way, and is not counted. */
const TAIL_MS = 10_000;
const STICK_HZ = 25;
const TELEMETRY_SHARE = 0.15;
export const LONGEST_PAUSE_MS = 100;

export function openPair(radio: Radio, seed: number): Pair {
  return new Pair({ radio, seed, aircraft: BOARD });
}

export function goodput(arrivalsMs: readonly number[], fromMs: number, toMs: number): number {
  const count = arrivalsMs.filter((atMs) => atMs >= fromMs && atMs < toMs).length;
  return (1000 * count * MESSAGE_BYTES) / (toMs - fromMs);
}

/** Of the times between arrivals, those that end after `fromMs`; the last ends with the run. */
export function gapsMs(arrivalsMs: readonly number[], fromMs: number, toMs: number): number[] {
  return [...arrivalsMs, toMs].flatMap((atMs, at) => (atMs < fromMs ? [] : atMs - (arrivalsMs[at - 1] ?? 0)));
}

/** Flies with steady telemetry, and gives the time within which 95% of it arrived. What is refused waits, and is late. */
export function flySteady(pair: Pair, bytesPerSecond: number, runMs = RUN_MS): number {
  const random = seededRandom(pair.seed, "telemetry");
  const offersMs: number[] = [];
  const arrivalsMs: number[] = [];
  let taken = 0;
  pair.ground.onGdp = () => arrivalsMs.push(pair.nowMs);
  pair.every((1000 * MESSAGE_BYTES) / bytesPerSecond, () => {
    offersMs.push(pair.nowMs);
    while (taken < offersMs.length && pair.aircraft.sendGdp(randomBytes(random, MESSAGE_BYTES))) taken++;
  });
  pair.run(runMs);
  pair.checker.assertHeld();
  const latenciesMs = offersMs.flatMap((atMs, at) =>
    atMs < SETTLE_MS || atMs >= runMs - TAIL_MS ? [] : (arrivalsMs[at] ?? Infinity) - atMs,
  );
  return percentile(latenciesMs, 0.95);
}

/** Saturated goodput as a share of what the radio delivers one way. */
export function measureShare(seed: number, pair = openPair(randomRadio(seed), seed)): number {
  const { arrivalsMs } = flyCommands(pair, RUN_MS);
  return goodput(arrivalsMs, SETTLE_MS, RUN_MS) / oneWayBytesPerSecond(randomRadio(seed));
}

/** Sticks at 25 Hz, and telemetry at 15% of one way. 95% of the telemetry arrives within `telemetryMs`. */
export function measureSticks(seed: number, pair = openPair(randomRadio(seed), seed)) {
  const arrivalsMs = sendSticks(pair, STICK_HZ);
  const telemetryMs = flySteady(pair, TELEMETRY_SHARE * oneWayBytesPerSecond(randomRadio(seed)));
  const gaps = gapsMs(arrivalsMs, SETTLE_MS, RUN_MS);
  return { telemetryMs, medianGapMs: percentile(gaps, 0.5), longestGapMs: percentile(gaps, 1) };
}

/** From now on, that end pauses for up to 100 ms at random, a third of the time. */
export function pauseOften(pair: Pair, role: Role): void {
  const random = seededRandom(pair.seed, `${role} pauses`);
  const pause = (): void => {
    const forMs = random() * LONGEST_PAUSE_MS;
    pair.end(role).stall(forMs);
    pair.at(pair.nowMs + forMs + 2 * random() * LONGEST_PAUSE_MS, pause);
  };
  pause();
}
