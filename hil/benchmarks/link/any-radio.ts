/** The link on radios drawn at random, and on radios that change in flight. The aircraft has a board's cap. */

import type { Role } from "../../../shared/types.js";
import {
  DEAF_PROFILES,
  type DirectionSettings,
  oneWayBytesPerSecond,
  PROFILES,
  type Radio,
  randomRadio,
} from "../../ether/index.js";
import { randomBytes, seededRandom } from "../../random.js";
import { Pair } from "../../rig/index.js";
import { percentile } from "../../statistics.js";
import { BOARD } from "./conditions.js";
import { MESSAGE_BYTES } from "./measure.js";
import { flyCommands, sendSticks } from "./turns.js";

const SETTLE_MS = 30_000;
const RUN_MS = 180_000;
const CHANGE_MS = 60_000;
/** A message offered this near the end may still be on its way, and is not counted. */
const TAIL_MS = 10_000;
const STICK_HZ = 25;
const TELEMETRY_SHARE = 0.15;
const LONGEST_PAUSE_MS = 100;

export function openPair(radio: Radio, seed: number): Pair {
  return new Pair({ radio, seed, aircraft: BOARD });
}

/** Flies saturated with a command every 5 s. Gives the time at which each message arrived. */
function flySaturated(pair: Pair, runMs: number): number[] {
  return flyCommands(pair, runMs).arrivalsMs;
}

function goodput(arrivalsMs: readonly number[], fromMs: number, toMs: number): number {
  const count = arrivalsMs.filter((atMs) => atMs >= fromMs && atMs < toMs).length;
  return (1000 * count * MESSAGE_BYTES) / (toMs - fromMs);
}

/** Of the times between arrivals, those that end after `fromMs`; the last ends with the run. */
function gapsMs(arrivalsMs: readonly number[], fromMs: number, toMs: number): number[] {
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
  return goodput(flySaturated(pair, RUN_MS), SETTLE_MS, RUN_MS) / oneWayBytesPerSecond(randomRadio(seed));
}

export interface StickFigures {
  /** 95% of the telemetry arrived within this. */
  telemetryMs: number;
  medianGapMs: number;
  longestGapMs: number;
}

/** Sticks at 25 Hz, and telemetry at 15% of one way. */
export function measureSticks(seed: number, pair = openPair(randomRadio(seed), seed)): StickFigures {
  const arrivalsMs = sendSticks(pair, STICK_HZ);
  const telemetryMs = flySteady(pair, TELEMETRY_SHARE * oneWayBytesPerSecond(randomRadio(seed)));
  const gaps = gapsMs(arrivalsMs, SETTLE_MS, RUN_MS);
  return { telemetryMs, medianGapMs: percentile(gaps, 0.5), longestGapMs: percentile(gaps, 1) };
}

function flyThrough(radio: Radio, change: Partial<DirectionSettings>, seed: number, runMs: number): number[] {
  const pair = openPair(radio, seed);
  pair.at(CHANGE_MS, () => pair.configure("both", change));
  return flySaturated(pair, runMs);
}

/** The share of its goodput that `hc12-57600` keeps over the two minutes after bit errors begin. */
export function measureNoiseBeginning(seed: number): number {
  const arrivalsMs = flyThrough(DEAF_PROFILES["hc12-57600"], { bitErrorRate: 3e-3 }, seed, RUN_MS);
  return goodput(arrivalsMs, CHANGE_MS, RUN_MS) / goodput(arrivalsMs, SETTLE_MS, CHANGE_MS);
}

/** The longest that nothing arrives in the four minutes after the air falls from `e32-9.6k` to `e32-1.2k`. */
export function measureAirFalling(seed: number): number {
  const runMs = 5 * CHANGE_MS;
  const { modulation } = DEAF_PROFILES["e32-1.2k"].deaf ?? {};
  const arrivalsMs = flyThrough(DEAF_PROFILES["e32-9.6k"], { modulation }, seed, runMs);
  return percentile(gapsMs(arrivalsMs, CHANGE_MS, runMs), 1);
}

/** The time within which 95% of 64 B/s arrives, on an `e32-2.4k` that listens before it talks. */
export function measureListening(seed: number): number {
  const radio = DEAF_PROFILES["e32-2.4k"];
  const deaf = radio.deaf && { ...radio.deaf, listenMs: 10 };
  return flySteady(openPair({ ...radio, deaf }, seed), 64, 5 * CHANGE_MS);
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

/** The least that `erase-5` is believed to carry while one end pauses, saturated or at `bytesPerSecond`. */
export function measurePausing(seed: number, role: Role, bytesPerSecond?: number): number {
  const pair = openPair(PROFILES["erase-5"], seed);
  const { ground } = pair;
  let least = Infinity;
  pauseOften(pair, role);
  pair.every(LONGEST_PAUSE_MS, () => {
    least = Math.min(least, ground.endpoint.status(ground.clockMs()).radio?.bytesPerSecond ?? Infinity);
  });
  if (bytesPerSecond) flySteady(pair, bytesPerSecond, 2 * CHANGE_MS);
  else flySaturated(pair, 2 * CHANGE_MS);
  // A link that never says what the air carries has no figure to pass with.
  return least === Infinity ? 0 : least;
}
