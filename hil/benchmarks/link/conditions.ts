/** Goodput under two further conditions that have targets: a bad uplink, and a board's limits. */

import { PROFILES, type Radio } from "../../ether/index.js";
import { Pair, type PairOptions } from "../../rig/index.js";
import { type Report, tenths } from "../report.js";
import type { Choices, Suite } from "../suite.js";
import { MESSAGE_BYTES, measureGoodput, percentOfUart } from "./measure.js";

const BAD_UPLINK_TARGET = 80;
/** What `openLink` gives a board. */
export const BOARD = { options: { maxFramesPerSecond: 40 } };

interface Condition extends Omit<PairOptions, "seed"> {
  name: string;
  /** The least goodput, in percent of the UART's rate. */
  target?: number;
}

function badUplink(name: string, up: Radio["up"]): Condition {
  return { name, target: BAD_UPLINK_TARGET, radio: { ...PROFILES.clean, up } };
}

const BAD_UPLINKS: readonly Condition[] = [
  badUplink("half of its packets lost", { packetDrop: 0.5 }),
  badUplink("half of its frames lost", { frameDrop: 0.5 }),
  badUplink("bit error rate 3e-3", { bitErrorRate: 3e-3 }),
  badUplink("600 ms of delay", { delayMs: 600 }),
  badUplink("300 ms of delay, half of its packets lost", { delayMs: 300, packetDrop: 0.5 }),
  { name: "clean, but each end hears its own echo", target: 60, radio: { ...PROFILES.clean, echo: true } },
];

const BOARD_LINKS: readonly Condition[] = [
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

function bench(table: string, heading: string, conditions: readonly Condition[]): Suite {
  return (report: Report, { only, seeds }: Choices) => {
    const rows = only(conditions).map(({ name, target, ...setup }) => {
      const what = `${table}, ${name}: goodput`;
      const rates = seeds().map((seed) => measureGoodput(new Pair({ ...setup, seed }), MESSAGE_BYTES));
      const goodput = percentOfUart(setup.radio, rates);
      report.figures[what] = goodput;
      return [name, report.atLeast(what, goodput, target, tenths)];
    });
    report.table(table, [heading, "goodput"], rows);
  };
}

export const benchBoardCap = bench("board", "profile", BOARD_LINKS);
export const benchUplinks = bench("uplink", "the uplink", BAD_UPLINKS);
