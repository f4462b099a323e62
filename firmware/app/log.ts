/**
 * The app's log, its uncaught errors, and its warning of low memory. They go by GDP, in a share of the link.
 *
 * - A line that is left out is counted, and the next that is sent carries the count.
 * - Errors have a reserve that the app's own lines cannot use, and the first to meet a full backlog waits for room.
 * - In an app with urgent messages, errors and warnings go as those while there is room, and may use half that reserve.
 */

import { Limit, SystemKind } from "../../shared/messages/wire.js";
import { board } from "../board.js";
import type { BoardLink } from "../link.js";
import type { Stream } from "./stream.js";

declare const KITELINE_URGENT: boolean;
declare function print(text: string): void;

interface EspruinoProcess {
  on(event: "uncaughtException", listener: (error: unknown) => void): void;
  memory(collect?: boolean): { free: number; total: number };
}

const enum Allowance {
  /** Or so many a turn, where turns are longer. */
  BytesPerSecond = 64,
  BurstBytes = 1024,
  ReserveBytes = 512,
  /** What a line takes besides its text. */
  LineBytes = 19,
  /** An error from the same place is sent again only after this. */
  RepeatMs = 10_000,
  LowVariables = 150,
}

export type LogLevel = "debug" | "info" | "warning" | "error";

export interface Log {
  write_(level: LogLevel, text: unknown): boolean;
  /** Once a second, and every fifth time `isRare`. */
  tick_(isRare: boolean): void;
}

export function createLog(link: BoardLink, stream: Stream): Log {
  let credit = Allowance.BurstBytes;
  let skipped = 0;
  let sentMs = 0;
  let lastTrace = "";
  let lowVariables = Allowance.LowVariables;
  let waiting: [text: string, trace: string, atMs: number] | undefined;

  function write(level: string, given: unknown, trace?: string, atMs?: number): boolean {
    const text = ("" + given).substr(0, Limit.LogTextBytes);
    const numbers = [atMs || link.now(), skipped, level.charCodeAt(0) + (text.length << 8)];
    const isSent =
      (KITELINE_URGENT &&
        (level[0] === "e" || level[0] === "w") &&
        credit > (trace ? -Allowance.ReserveBytes : -Allowance.ReserveBytes / 2) &&
        (stream.sendUrgent_ as Stream["sendSystem_"])(SystemKind.Log, numbers, text + (trace || ""))) ||
      (credit > (trace ? -Allowance.ReserveBytes : 0) &&
        (stream.room[0] > 0 || stream.settle()) &&
        stream.sendSystem_(SystemKind.Log, numbers, text + (trace || "")));
    if (isSent) {
      credit -= Allowance.LineBytes + text.length + (trace || "").length;
      skipped = 0;
      sentMs = link.now();
    } else if (!trace) skipped++;
    return isSent;
  }

  (process as unknown as EspruinoProcess).on("uncaughtException", (error) => {
    // 2v29 leaves the stack of a promise's error in the interpreter's hidden root.
    const root = (globalThis as Record<string, unknown>)["\xff"] as { sTrace?: string } | undefined;
    const stack = "" + ((error && (error as Error).stack) || (root && root.sTrace) || "");
    // 2v29 writes "at f (file:1:9)"; 2v26 "at line 1 col 9", then "in function". Both quote the code between.
    const frames = stack
      .split("\n")
      .filter((line) => /^ +at |^in fun/.test(line))
      .join("\n")
      .substr(0, Limit.StackBytes);
    const trace = board.buildId + frames;
    // With a listener, the interpreter prints nothing.
    print("Uncaught " + error + (stack && "\n" + (stack[0] === " " ? stack : frames)));
    if (waiting || ((frames || "" + error) === lastTrace && link.now() < errorMs + Allowance.RepeatMs)) {
      skipped++;
      return;
    }
    lastTrace = frames || ("" + error).substr(0, Limit.LogTextBytes);
    errorMs = link.now();
    if (!write("e", error, trace)) waiting = [("" + error).substr(0, Limit.LogTextBytes), trace, errorMs];
  });

  let errorMs = 0;
  return {
    write_: (level, text) => write(level, text),
    tick_(isRare): void {
      if (credit < Allowance.BurstBytes)
        credit += Allowance.BytesPerSecond / Math.max(1, link.core_.link_.session_.turnMs_ / 1000);
      if (waiting && write("e", waiting[0], waiting[1], waiting[2])) waiting = undefined;
      if (!isRare) return;
      // With no line after them to carry their count, lines that were left out get one. It is not counted itself.
      if (skipped && link.now() > sentMs + Allowance.RepeatMs + 1000 && !write("w", "lines were left out"))
        skipped--;
      if ((process as unknown as EspruinoProcess).memory(false).free >= lowVariables) return;
      const memory = (process as unknown as EspruinoProcess).memory();
      if (
        memory.free < lowVariables &&
        stream.sendSystem_(SystemKind.LowMemory, [memory.free, memory.total, 0], "")
      ) {
        lowVariables = memory.free * 0.7;
      }
    },
  };
}
