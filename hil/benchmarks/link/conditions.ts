/** Goodput under two further conditions that have targets: a bad uplink, and a board's limits. */

import { PROFILES, type Radio } from "../../ether/index.js";
import { Pair, type PairOptions } from "../../rig/index.js";
import { measureGoodput } from "./measure.js";
import { percentOfUart } from "./profiles.js";

const MESSAGE_BYTES = 32;
const BAD_UPLINK_TARGET = 80;
/** What `openLink` gives a board. */
export const BOARD = { options: { maxFramesPerSecond: 40 } };

export interface Condition extends Omit<PairOptions, "seed"> {
  name: string;
  /** The least goodput, in percent of the UART's rate. */
  target?: number;
}

export interface ConditionResult {
  name: string;
  target: number | undefined;
  goodput: number;
}

function badUplink(name: string, up: Radio["up"]): Condition {
  return { name, target: BAD_UPLINK_TARGET, radio: { ...PROFILES.clean, up } };
}

export const BAD_UPLINKS: readonly Condition[] = [
  badUplink("half of its packets lost", { packetDrop: 0.5 }),
  badUplink("half of its frames lost", { frameDrop: 0.5 }),
  badUplink("bit error rate 3e-3", { bitErrorRate: 3e-3 }),
  badUplink("600 ms of delay", { delayMs: 600 }),
  badUplink("300 ms of delay, half of its packets lost", { delayMs: 300, packetDrop: 0.5 }),
  { name: "clean, but each end hears its own echo", target: 60, radio: { ...PROFILES.clean, echo: true } },
];

export const BOARD_LINKS: readonly Condition[] = [
  { name: "clean", target: 93, radio: PROFILES.clean, aircraft: BOARD },
  { name: "ber-1e-4", target: 88, radio: PROFILES["ber-1e-4"], aircraft: BOARD },
  { name: "ber-1e-3", target: 79, radio: PROFILES["ber-1e-3"], aircraft: BOARD },
  { name: "ber-3e-3", target: 66, radio: PROFILES["ber-3e-3"], aircraft: BOARD },
  { name: "erase-20", target: 50, radio: PROFILES["erase-20"], aircraft: BOARD },
  ...(["sik", "slow-air"] as const).map((name) => ({
    name,
    radio: PROFILES[name],
    aircraft: BOARD,
  })),
];

export function measureCondition({ name, target, ...setup }: Condition, seeds: number[]): ConditionResult {
  const rates = seeds.map((seed) => measureGoodput(new Pair({ ...setup, seed }), MESSAGE_BYTES));
  return { name, target, goodput: percentOfUart(setup.radio, rates) };
}

export function missedConditions(what: string, results: readonly ConditionResult[]): string[] {
  return results
    .filter(({ goodput, target }) => target !== undefined && goodput < target)
    .map(({ name, goodput, target }) => `${what} ${name}: goodput ${goodput.toFixed(2)}%, target ${target}%`);
}
