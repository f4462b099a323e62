/** Radios beyond the reference profiles, with the same default configuration. They have no targets. */

import { SIK_AVOID_BYTES } from "../../../shared/link/avoid.js";
import {
  type DirectionSettings,
  directionSettings,
  PROFILES,
  type Radio,
  uartBytesPerSecond,
} from "../../ether/index.js";
import { Pair, type PairOptions } from "../../rig/index.js";
import { percent, type Report, tenths } from "../report.js";
import type { Choices } from "../suite.js";
import { idealGoodputPercent } from "./ideal.js";
import {
  MESSAGE_BYTES,
  mean,
  measureCommands,
  measureGoodput,
  percentOfUart,
  RUN_MS,
  showCommands,
  summariseCommands,
} from "./measure.js";

const FULL_COMMAND_HZ = 25;
/** On slow air, commands come once in this many byte-times: 25 Hz would not fit at all. */
const BYTES_PER_COMMAND = 100;

interface OtherRadio extends Omit<PairOptions, "seed"> {
  name: string;
  /** Settings that take over in turn, in equal parts of the run, after a first part with `radio` as it is. */
  changes?: Partial<DirectionSettings>[];
}

const { clean, sik, "slow-air": slowAir } = PROFILES;
const FIELD_NOISE = { delayMs: 20, bitErrorRate: 1e-5 };

const OTHER_RADIOS: readonly OtherRadio[] = [
  ...[2400, 9600, 19_200, 115_200, 460_800, 921_600].map((baud) => ({
    name: `${baud.toLocaleString("en")} baud, ber 1e-5`,
    radio: { baud, ...FIELD_NOISE },
  })),
  {
    name: "9,600 baud, air 300 B/s, 512-byte buffer",
    radio: { ...clean, baud: 9600, airBytesPerSecond: 300, bufferBytes: 512 },
  },
  { name: "air 4,000 B/s, 256-byte buffer", radio: { ...clean, airBytesPerSecond: 4000, bufferBytes: 256 } },
  { name: "115,200 baud, air 1,600 B/s", radio: { ...slowAir, baud: 115_200 } },
  { name: "921,600 baud, air 25,000 B/s", radio: { ...slowAir, baud: 921_600, airBytesPerSecond: 25_000 } },
  { name: "slow-air, 5% of packets lost", radio: { ...slowAir, packetDrop: 0.05 } },
  { name: "sik, air 3,000 B/s", radio: { ...sik, airBytesPerSecond: 3000 } },
  { name: "sik, MAVLink framing", radio: { ...sik, mavlinkFraming: true } },
  {
    name: "sik, MAVLink framing, SIK_AVOID_BYTES",
    radio: { ...sik, mavlinkFraming: true },
    options: { avoidBytes: SIK_AVOID_BYTES },
  },
  { name: "0 to 60 ms of jitter", radio: { ...clean, jitterMs: 60 } },
  {
    name: "air 6,500, then 1,600, then 6,500 B/s",
    radio: { ...slowAir, airBytesPerSecond: 6500 },
    changes: [{ airBytesPerSecond: 1600 }, { airBytesPerSecond: 6500 }],
  },
  {
    name: "clean, then ber 1e-3, then clean",
    radio: clean,
    changes: [{ bitErrorRate: 1e-3 }, { bitErrorRate: 0 }],
  },
  { name: "delay 20, then 200, then 20 ms", radio: clean, changes: [{ delayMs: 200 }, { delayMs: 20 }] },
  { name: "clean, aircraft's clock 2% fast", radio: clean, aircraft: { drift: 0.02 } },
  { name: "clean, aircraft's clock 2% slow", radio: clean, aircraft: { drift: -0.02 } },
  { name: "slow-air, aircraft's clock 2% fast", radio: slowAir, aircraft: { drift: 0.02 } },
  { name: "slow-air, aircraft's clock 2% slow", radio: slowAir, aircraft: { drift: -0.02 } },
  { name: "clean, with a key", radio: clean, options: { key: new Uint8Array(32).fill(1) } },
  { name: "clean, encrypted", radio: clean, options: { key: new Uint8Array(32).fill(1), encrypt: true } },
  { name: "ber-1e-3, with a key", radio: PROFILES["ber-1e-3"], options: { key: new Uint8Array(32).fill(1) } },
  {
    name: "ber-1e-3, at most 40 frames a second",
    radio: PROFILES["ber-1e-3"],
    aircraft: { options: { maxFramesPerSecond: 40 } },
  },
];

function measureRadio({ name, changes = [], ...setup }: OtherRadio, seed: number) {
  const { radio } = setup;
  const open = (): Pair => {
    const pair = new Pair({ ...setup, seed });
    changes.forEach((change, at) => {
      pair.at((RUN_MS * (at + 1)) / (changes.length + 1), () => pair.configure("both", change));
    });
    return pair;
  };
  const phases: Radio[] = [radio];
  for (const change of changes) phases.push({ ...phases[phases.length - 1], ...change });
  const slowest = Math.min(
    uartBytesPerSecond(radio.baud),
    ...phases.map((phase) => directionSettings(phase, "down").airBytesPerSecond),
  );
  const commandHz = Math.min(FULL_COMMAND_HZ, Math.floor(slowest / BYTES_PER_COMMAND));
  const runs = [measureCommands(open(), MESSAGE_BYTES, RUN_MS, commandHz)];
  const pair = open();
  const goodput = percentOfUart(radio, [measureGoodput(pair, MESSAGE_BYTES)]);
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

export function benchRadios(report: Report, { only, seeds }: Choices): void {
  const radios = only(OTHER_RADIOS).map((radio) => measureRadio(radio, seeds()[0]));
  report.figures.radios = radios;
  const rows = radios.map(({ name, goodput, ideal, overflowShare, commandHz, up, down }) => [
    ...[name, tenths(goodput), tenths(ideal), percent(overflowShare)],
    ...[String(commandHz), showCommands(up), showCommands(down)],
  ]);
  report.table("radios", ["radio", "goodput", "ideal ARQ", "overflow", "commands, Hz", "up", "down"], rows);
}
