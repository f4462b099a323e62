/** The reference profiles against their targets. */

import { DIRECTIONS, type Direction, PROFILES, type ProfileName } from "../../ether/index.js";
import { percent, type Report, tenths, whole } from "../report.js";
import type { Choices } from "../suite.js";
import { writePlot } from "./curves.js";
import { idealGoodputPercent } from "./ideal.js";
import { tunedKcp } from "./kcp.js";
import {
  type CommandFigures,
  flyEach,
  meanGoodput,
  measureCommands,
  measureLoneMessage,
  percentOfUart,
  type Setup,
  showCommands,
  summariseCommands,
} from "./measure.js";
import * as targets from "./targets.js";

/** Goodputs are in percent of the UART's rate. */
function measure(setup: Setup, seeds: number[], messageBytes: number) {
  const runs = flyEach(setup, seeds, (link) => measureCommands(link, messageBytes));
  const ratesWithCommands = runs.map((run) => run.goodputBytesPerSecond);
  return {
    goodput: meanGoodput(setup, seeds, messageBytes),
    goodputWithCommands: percentOfUart(setup, ratesWithCommands),
    up: summariseCommands(runs, "up"),
    down: summariseCommands(runs, "down"),
  };
}

/** A cell for each size of message. */
function measureProfile(profile: ProfileName, { seeds, kcp }: Choices) {
  const radio = PROFILES[profile];
  return targets.MESSAGE_SIZES.map((messageBytes) => {
    const peer = kcp ? tunedKcp(radio, messageBytes) : undefined;
    return {
      profile,
      messageBytes,
      kiteline: measure({ radio }, seeds(), messageBytes),
      kcp: peer && { ...measure(peer, seeds(), messageBytes), tuning: peer.tuning },
    };
  });
}

type Cells = ReturnType<typeof measureProfile>;

function goodputRow(report: Report, cells: Cells): string[] {
  const [{ profile }] = cells;
  const least = targets.CORRECTED_TARGETS[profile] ?? targets.GOODPUT_TARGETS[profile];
  const each = (show: (cell: Cells[number]) => string): string => cells.map(show).join(" / ");
  return [
    profile,
    each(({ messageBytes: bytes, kiteline }) =>
      report.atLeast(`${profile}, ${bytes} bytes: goodput`, kiteline.goodput, least[bytes], tenths),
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

function latencyRow(report: Report, cells: Cells): string[] {
  const [{ profile, kcp }] = cells;
  const columns = DIRECTIONS.flatMap((direction) => {
    const what = `${profile}: commands ${direction}`;
    const target = targets.LATENCY_TARGETS[profile]?.[direction];
    const { p99Ms, deliveredShare } = worst(cells.map((cell) => cell.kiteline[direction]));
    return [
      report.atMost(`${what}, ms`, p99Ms, target?.p99Ms, whole),
      report.atLeast(`${what}, delivered`, deliveredShare, target?.deliveredShare, percent),
      kcp ? showCommands(worst(cells.flatMap((cell) => cell.kcp?.[direction] ?? []))) : "-",
    ];
  });
  return [profile, ...columns];
}

function loneRows(report: Report, direction: Direction, seeds: number[]): string[][] {
  return targets.MESSAGE_SIZES.map((bytes) => {
    const what = `${bytes} bytes ${direction}`;
    const timesMs = flyEach({ radio: PROFILES.clean }, seeds, (link) =>
      measureLoneMessage(link, direction, bytes),
    );
    const [longestMs, targetMs] = [Math.max(...timesMs), targets.LONE_MESSAGE_TARGET_MS];
    return [what, report.atMost(`a lone message of ${what}, ms`, longestMs, targetMs, whole)];
  });
}

export function benchProfiles(report: Report, choices: Choices): void {
  const names = choices.only(PROFILES).map(([name]) => name);
  const profiles = names.map((name) => measureProfile(name, choices));
  report.figures.cells = profiles.flat();
  report.table(
    "goodput",
    ["profile", "Kiteline", "KCP, tuned", "ideal ARQ", "Kiteline with commands"],
    profiles.map((cells) => goodputRow(report, cells)),
  );
  report.table(
    "latency",
    ["profile", "up", "delivered", "beside KCP", "down", "delivered", "beside KCP"],
    profiles.map((cells) => latencyRow(report, cells)),
  );
  if (!names.includes("clean")) return;
  const lone = DIRECTIONS.flatMap((direction) => loneRows(report, direction, choices.seeds()));
  report.table("lone", ["a lone message", "longest, ms"], lone);
  if (report.output.writeDocs) writePlot(choices.seeds());
}
