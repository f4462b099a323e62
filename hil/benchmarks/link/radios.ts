/** Radios beyond the reference profiles, with the same default configuration. They have no targets. */

import { SIK_AVOID_BYTES } from "../../../shared/link/avoid.js";
import { type DirectionSettings, PROFILES, uartBytesPerSecond } from "../../ether/index.js";
import { Pair } from "../../rig/index.js";
import { mean } from "../../statistics.js";
import { percent, tenths, whole } from "../report.js";
import type { Suite } from "../suite.js";
import { BOARD } from "./conditions.js";
import { idealGoodputPercent } from "./ideal.js";
import {
  type AnyPair,
  COMMAND_HZ,
  MESSAGE_BYTES,
  measureCommands,
  measureGoodput,
  percentOfUart,
  RUN_MS,
  type Setup,
  showCommands,
  summariseCommands,
} from "./measure.js";

/** On slow air, commands come once in this many byte-times: 25 Hz would not fit at all. */
const BYTES_PER_COMMAND = 100;

interface OtherRadio extends Setup {
  /** Settings that take over in turn, in equal parts of the run, after a first part with `radio` as it is. */
  changes?: Partial<DirectionSettings>[];
}

const { clean, sik, "slow-air": slowAir, "ber-1e-3": noisy } = PROFILES;
const key = new Uint8Array(32).fill(1);

const OTHER_RADIOS: Record<string, OtherRadio> = {
  ...Object.fromEntries(
    [2400, 9600, 19_200, 115_200, 460_800, 921_600].map((baud) => [
      `${whole(baud)} baud, ber 1e-5`,
      { radio: { ...PROFILES["ber-1e-5"], baud } },
    ]),
  ),
  "9,600 baud, air 300 B/s, 512-byte buffer": {
    radio: { ...clean, baud: 9600, airBytesPerSecond: 300, bufferBytes: 512 },
  },
  "air 4,000 B/s, 256-byte buffer": { radio: { ...clean, airBytesPerSecond: 4000, bufferBytes: 256 } },
  "115,200 baud, air 1,600 B/s": { radio: { ...slowAir, baud: 115_200 } },
  "921,600 baud, air 25,000 B/s": { radio: { ...slowAir, baud: 921_600, airBytesPerSecond: 25_000 } },
  "slow-air, 5% of packets lost": { radio: { ...slowAir, packetDrop: 0.05 } },
  "sik, air 3,000 B/s": { radio: { ...sik, airBytesPerSecond: 3000 } },
  "sik, MAVLink framing": { radio: { ...sik, mavlinkFraming: true } },
  "sik, MAVLink framing, SIK_AVOID_BYTES": {
    radio: { ...sik, mavlinkFraming: true },
    options: { avoidBytes: SIK_AVOID_BYTES },
  },
  "0 to 60 ms of jitter": { radio: { ...clean, jitterMs: 60 } },
  "air 6,500, then 1,600, then 6,500 B/s": {
    radio: { ...slowAir, airBytesPerSecond: 6500 },
    changes: [{ airBytesPerSecond: 1600 }, { airBytesPerSecond: 6500 }],
  },
  "clean, then ber 1e-3, then clean": {
    radio: clean,
    changes: [{ bitErrorRate: 1e-3 }, { bitErrorRate: 0 }],
  },
  "delay 20, then 200, then 20 ms": { radio: clean, changes: [{ delayMs: 200 }, { delayMs: 20 }] },
  "clean, aircraft's clock 2% fast": { radio: clean, aircraft: { drift: 0.02 } },
  "clean, aircraft's clock 2% slow": { radio: clean, aircraft: { drift: -0.02 } },
  "slow-air, aircraft's clock 2% fast": { radio: slowAir, aircraft: { drift: 0.02 } },
  "slow-air, aircraft's clock 2% slow": { radio: slowAir, aircraft: { drift: -0.02 } },
  "clean, with a key": { radio: clean, options: { key } },
  "clean, encrypted": { radio: clean, options: { key, encrypt: true } },
  "ber-1e-3, with a key": { radio: noisy, options: { key } },
  "ber-1e-3, at most 40 frames a second": { radio: noisy, aircraft: BOARD },
};

function measureRadio(name: string, { changes = [], ...setup }: OtherRadio, seed: number) {
  const open = (): AnyPair => {
    const pair = new Pair({ ...setup, seed });
    for (const [at, change] of changes.entries())
      pair.at((RUN_MS * (at + 1)) / (changes.length + 1), () => pair.configure("both", change));
    return pair;
  };
  const phases = [setup.radio];
  for (const change of changes) phases.push({ ...phases[phases.length - 1], ...change });
  const airRates = phases.map((phase) => phase.airBytesPerSecond ?? Infinity);
  const slowest = Math.min(uartBytesPerSecond(setup.radio.baud), ...airRates);
  const commandHz = Math.min(COMMAND_HZ, Math.floor(slowest / BYTES_PER_COMMAND));
  const runs = [measureCommands(open(), MESSAGE_BYTES, commandHz)];
  const pair = open();
  const goodput = percentOfUart(setup, [measureGoodput(pair, MESSAGE_BYTES)]);
  const { bytesOverflowed, bytesWritten } = pair.ether.counters("down");
  return {
    name,
    goodput,
    ideal: mean(phases.map(idealGoodputPercent)),
    commandHz,
    up: summariseCommands(runs, "up"),
    down: summariseCommands(runs, "down"),
    overflowShare: bytesOverflowed / bytesWritten,
  };
}

export const benchRadios: Suite = (report, { only, seeds }) => {
  const radios = only(OTHER_RADIOS).map(([name, radio]) => measureRadio(name, radio, seeds()[0]));
  report.figures.radios = radios;
  const rows = radios.map(({ name, goodput, ideal, overflowShare, commandHz, up, down }) => [
    ...[name, tenths(goodput), tenths(ideal), percent(overflowShare)],
    ...[String(commandHz), showCommands(up), showCommands(down)],
  ]);
  report.table("radios", ["radio", "goodput", "ideal ARQ", "overflow", "commands, Hz", "up", "down"], rows);
};
