/** The reference profiles against their targets. */

import {
  DIRECTIONS,
  type Direction,
  PROFILES,
  type ProfileName,
  type Radio,
  uartBytesPerSecond,
} from "../../ether/index.js";
import { Pair } from "../../rig/index.js";
import { idealGoodputPercent } from "./ideal.js";
import { kcpLink, tuneKcp } from "./kcp.js";
import type { KcpClass, KcpTuning } from "./kcp-end.js";
import {
  type CommandFigures,
  type Link,
  mean,
  measureCommands,
  measureGoodput,
  measureLoneMessage,
  summariseCommands,
} from "./measure.js";
import {
  GOODPUT_TARGETS,
  LATENCY_TARGETS,
  LONE_MESSAGE_TARGET_MS,
  MESSAGE_SIZES,
  type MessageBytes,
} from "./targets.js";

/** Goodputs are in percent of the UART's rate. */
export interface Figures extends Record<Direction, CommandFigures> {
  goodput: number;
  goodputWithCommands: number;
}

export interface Cell {
  profile: ProfileName;
  messageBytes: MessageBytes;
  ideal: number;
  kiteline: Figures;
  kcp?: Figures & { tuning: KcpTuning };
}

export interface LoneMessage {
  direction: Direction;
  messageBytes: MessageBytes;
  longestMs: number;
}

export function percentOfUart(radio: Radio, bytesPerSecond: readonly number[]): number {
  return (100 * mean(bytesPerSecond)) / uartBytesPerSecond(radio.baud);
}

export function measureCell(
  profile: ProfileName,
  messageBytes: MessageBytes,
  seeds: number[],
  Kcp?: KcpClass,
): Cell {
  const radio: Radio = PROFILES[profile];
  const measure = (open: (seed: number) => Link): Figures => {
    const runs = seeds.map((seed) => measureCommands(open(seed), messageBytes));
    return {
      goodput: percentOfUart(
        radio,
        seeds.map((seed) => measureGoodput(open(seed), messageBytes)),
      ),
      goodputWithCommands: percentOfUart(
        radio,
        runs.map((run) => run.goodputBytesPerSecond),
      ),
      up: summariseCommands(runs, "up"),
      down: summariseCommands(runs, "down"),
    };
  };
  const kiteline = measure((seed) => new Pair({ radio, seed }));
  const cell: Cell = { profile, messageBytes, ideal: idealGoodputPercent(radio), kiteline };
  if (Kcp) {
    const tuning = tuneKcp(Kcp, radio, messageBytes);
    cell.kcp = { ...measure((seed) => kcpLink(Kcp, tuning, radio, seed)), tuning };
  }
  return cell;
}

export function measureLoneMessages(seeds: number[]): LoneMessage[] {
  return DIRECTIONS.flatMap((direction) =>
    MESSAGE_SIZES.map((messageBytes) => {
      const timesMs = seeds.map((seed) =>
        measureLoneMessage(new Pair({ radio: PROFILES.clean, seed }), direction, messageBytes),
      );
      return { direction, messageBytes, longestMs: Math.max(...timesMs) };
    }),
  );
}

/** One line for each target that is missed. Figures are compared unrounded. */
export function missedTargets(cells: readonly Cell[], lone: readonly LoneMessage[]): string[] {
  const missed: string[] = [];
  for (const { profile, messageBytes, kiteline } of cells) {
    const where = `${profile}, ${messageBytes}-byte messages`;
    const floor = GOODPUT_TARGETS[profile][messageBytes];
    if (kiteline.goodput < floor)
      missed.push(`${where}: goodput ${kiteline.goodput.toFixed(2)}%, target ${floor}%`);
    for (const direction of DIRECTIONS) {
      const target = LATENCY_TARGETS[profile]?.[direction];
      if (!target) continue;
      const { p99Ms, deliveredPercent } = kiteline[direction];
      if (p99Ms === Infinity) missed.push(`${where}: no command arrived ${direction}`);
      else if (p99Ms > target.p99Ms)
        missed.push(`${where}: commands ${direction} ${p99Ms.toFixed(1)} ms, target ${target.p99Ms} ms`);
      if (deliveredPercent < (target.deliveredPercent ?? 0)) {
        missed.push(
          `${where}: ${deliveredPercent.toFixed(2)}% of commands ${direction} arrived, target ${target.deliveredPercent}%`,
        );
      }
    }
  }
  for (const { direction, messageBytes, longestMs } of lone) {
    if (longestMs <= LONE_MESSAGE_TARGET_MS) continue;
    missed.push(
      `a lone ${messageBytes}-byte message ${direction}: ${longestMs.toFixed(1)} ms, target ${LONE_MESSAGE_TARGET_MS} ms`,
    );
  }
  return missed;
}
