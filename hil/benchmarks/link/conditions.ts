/** Goodput under two further conditions that have targets: a bad uplink, and a board's limits. */

import { PROFILES, type Radio } from "../../ether/index.js";
import { tenths } from "../report.js";
import type { Suite } from "../suite.js";
import { MESSAGE_BYTES, meanGoodput, type Setup } from "./measure.js";

const BAD_UPLINK_TARGET = 80;
/** What `openLink` gives a board. */
export const BOARD = { options: { maxFramesPerSecond: 40 } };

/** `target` is the least goodput, in percent of the UART's rate. */
type Condition = Setup & { target?: number };

const badUplink = (up: Radio["up"]) => ({ radio: { ...PROFILES.clean, up }, target: BAD_UPLINK_TARGET });
const onBoard = (radio: Radio, target?: number) => ({ radio, aircraft: BOARD, target });

function bench(table: string, heading: string, conditions: Record<string, Condition>): Suite {
  return (report, { only, seeds }) => {
    const rows = only(conditions).map(([name, condition]) => {
      const what = `${table}, ${name}: goodput`;
      const goodput = meanGoodput(condition, seeds(), MESSAGE_BYTES);
      report.figures[what] = goodput;
      return [name, report.atLeast(what, goodput, condition.target, tenths)];
    });
    report.table(table, [heading, "goodput"], rows);
  };
}

export const benchBoardCap = bench("board", "profile", {
  clean: onBoard(PROFILES.clean, 93),
  "ber-1e-4": onBoard(PROFILES["ber-1e-4"], 88),
  "ber-1e-3": onBoard(PROFILES["ber-1e-3"], 79),
  "ber-3e-3": onBoard(PROFILES["ber-3e-3"], 66),
  "erase-20": onBoard(PROFILES["erase-20"], 50),
  sik: onBoard(PROFILES.sik),
  "slow-air": onBoard(PROFILES["slow-air"]),
});

export const benchUplinks = bench("uplink", "the uplink", {
  "half of its packets lost": badUplink({ packetDrop: 0.5 }),
  "half of its frames lost": badUplink({ frameDrop: 0.5 }),
  "bit error rate 3e-3": badUplink({ bitErrorRate: 3e-3 }),
  "600 ms of delay": badUplink({ delayMs: 600 }),
  "300 ms of delay, half of its packets lost": badUplink({ delayMs: 300, packetDrop: 0.5 }),
  "clean, but each end hears its own echo": { radio: { ...PROFILES.clean, echo: true }, target: 60 },
});
