/** The reference profiles against their targets. */

import { DIRECTIONS, type Direction, PROFILES, type ProfileName, type Radio } from "../../ether/index.js";
import { Pair } from "../../rig/index.js";
import { percent, type Report, tenths, whole } from "../report.js";
import type { Choices } from "../suite.js";
import { writePlot } from "./curves.js";
import { idealGoodputPercent } from "./ideal.js";
import { kcpLink, tuneKcp } from "./kcp.js";
import type { KcpClass, KcpTuning } from "./kcp-end.js";
import {
  type AnyPair,
  type CommandFigures,
  measureCommands,
  measureGoodput,
  measureLoneMessage,
  percentOfUart,
  showCommands,
  summariseCommands,
} from "./measure.js";
import {
  CORRECTED_TARGETS,
  GOODPUT_TARGETS,
  LATENCY_TARGETS,
  LONE_MESSAGE_TARGET_MS,
  MESSAGE_SIZES,
  type MessageBytes,
} from "./targets.js";

/** Goodputs are in percent of the UART's rate. */
interface Figures extends Record<Direction, CommandFigures> {
  goodput: number;
  goodputWithCommands: number;
}

interface Cell {
  profile: ProfileName;
  messageBytes: MessageBytes;
  kiteline: Figures;
  kcp?: Figures & { tuning: KcpTuning };
}

function measureCell(
  profile: ProfileName,
  messageBytes: MessageBytes,
  seeds: number[],
  Kcp?: KcpClass,
): Cell {
  const radio: Radio = PROFILES[profile];
  const measure = (open: (seed: number) => AnyPair): Figures => {
    const rates = seeds.map((seed) => measureGoodput(open(seed), messageBytes));
    const runs = seeds.map((seed) => measureCommands(open(seed), messageBytes));
    const ratesWithCommands = runs.map((run) => run.goodputBytesPerSecond);
    return {
      goodput: percentOfUart(radio, rates),
      goodputWithCommands: percentOfUart(radio, ratesWithCommands),
      up: summariseCommands(runs, "up"),
      down: summariseCommands(runs, "down"),
    };
  };
  const tuning = Kcp && tuneKcp(Kcp, radio, messageBytes);
  return {
    profile,
    messageBytes,
    kiteline: measure((seed) => new Pair({ radio, seed })),
    kcp: Kcp && tuning && { ...measure((seed) => kcpLink(Kcp, tuning, radio, seed)), tuning },
  };
}

function goodputRow(report: Report, sizes: Cell[]): string[] {
  const { profile } = sizes[0];
  const targets = CORRECTED_TARGETS[profile] ?? GOODPUT_TARGETS[profile];
  const each = (show: (cell: Cell) => string): string => sizes.map(show).join(" / ");
  return [
    profile,
    each(({ messageBytes, kiteline }) =>
      report.atLeast(
        `${profile}, ${messageBytes} bytes: goodput`,
        kiteline.goodput,
        targets[messageBytes],
        tenths,
      ),
    ),
    each(({ kcp }) => (kcp ? tenths(kcp.goodput) : "-")),
    tenths(idealGoodputPercent(PROFILES[profile])),
    each(({ kiteline }) => tenths(kiteline.goodputWithCommands)),
  ];
}

/** The worse latency and the worse share of the message sizes. */
function worst(figures: CommandFigures[]): CommandFigures {
  return {
    p99Ms: Math.max(...figures.map((each) => each.p99Ms)),
    deliveredShare: Math.min(...figures.map((each) => each.deliveredShare)),
  };
}

function latencyRow(report: Report, sizes: Cell[]): string[] {
  const { profile } = sizes[0];
  const cells = DIRECTIONS.flatMap((direction) => {
    const what = `${profile}: commands ${direction}`;
    const target = LATENCY_TARGETS[profile]?.[direction];
    const { p99Ms, deliveredShare } = worst(sizes.map((cell) => cell.kiteline[direction]));
    return [
      report.atMost(`${what}, ms`, p99Ms, target?.p99Ms, whole),
      report.atLeast(`${what}, delivered`, deliveredShare, target?.deliveredShare, percent),
      sizes[0].kcp ? showCommands(worst(sizes.flatMap((cell) => cell.kcp?.[direction] ?? []))) : "-",
    ];
  });
  return [profile, ...cells];
}

function loneRow(report: Report, direction: Direction, bytes: number, seeds: number[]): string[] {
  const what = `${bytes} bytes ${direction}`;
  const timesMs = seeds.map((seed) =>
    measureLoneMessage(new Pair({ radio: PROFILES.clean, seed }), direction, bytes),
  );
  return [
    what,
    report.atMost(`a lone message of ${what}, ms`, Math.max(...timesMs), LONE_MESSAGE_TARGET_MS, whole),
  ];
}

export function benchProfiles(report: Report, { only, seeds, Kcp }: Choices): void {
  const names = only(Object.keys(PROFILES) as ProfileName[]);
  const cells = names.map((name) => MESSAGE_SIZES.map((bytes) => measureCell(name, bytes, seeds(), Kcp)));
  report.figures.cells = cells.flat();
  report.table(
    "goodput",
    ["profile", "Kiteline", "KCP, tuned", "ideal ARQ", "Kiteline with commands"],
    cells.map((sizes) => goodputRow(report, sizes)),
  );
  report.table(
    "latency",
    ["profile", "up", "delivered", "beside KCP", "down", "delivered", "beside KCP"],
    cells.map((sizes) => latencyRow(report, sizes)),
  );
  if (!names.includes("clean")) return;
  const lone = DIRECTIONS.flatMap((way) =>
    MESSAGE_SIZES.map((bytes) => loneRow(report, way, bytes, seeds())),
  );
  report.table("lone", ["a lone message", "longest, ms"], lone);
  if (report.writesDocs && Kcp) writePlot(seeds(), Kcp);
}
