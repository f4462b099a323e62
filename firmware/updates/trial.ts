/**
 * A new program's trial.
 *
 * - The slot is marked as tried before its first statement runs, so any reboot before it is kept goes back.
 * - It is kept once it has run for a while without an error, and its link is up.
 * - Only this module's timer feeds the watchdog, so a loop, or an app that clears every timer, reboots the board.
 */

import { Slot, Text } from "../../shared/updates/wire.js";
import type { BoardLink } from "../link.js";
import { roomBytes, write } from "./slots.js";

declare const E: {
  enableWatchdog(seconds: number, feedsItself: boolean): void;
  kickWatchdog(): void;
  on(event: "errorFlag", listener: (flags: string[]) => void): void;
  removeListener(event: "errorFlag", listener: unknown): void;
};
declare const global: { KITELINE_RUNNING?: string };
declare function load(): void;

const enum Time {
  /** The longest that a Raspberry Pi Pico's watchdog takes. */
  WatchdogSeconds = 8,
  /** Long enough for an error in an app's first timers. */
  SettleSeconds = 5,
}

const enum Kept {
  MessageBytes = 96,
  /** The end of a line of a stack, which holds its position in either firmware's layout. */
  PositionBytes = 29,
}

export interface Trial {
  link_?: BoardLink;
  /** Keeps the program if it has earned that by now. False once it is kept. */
  lasts_(): boolean;
}

export function startTrial(slot: number, trialSeconds: number): Trial {
  let seconds = 0;
  let state: "on" | "kept" | "failed" = "on";

  function end(outcome: typeof state): void {
    state = outcome;
    clearInterval(timer);
    process.removeListener("uncaughtException", onError);
    E.removeListener("errorFlag", onFlags);
    // A watchdog cannot be stopped, so from now on the interpreter feeds it.
    E.enableWatchdog(Time.WatchdogSeconds, true);
  }

  function fail(reason: string): void {
    if (state !== "on") return;
    // This only asks for a restart, and comes first because what follows needs memory.
    load();
    // Since 2v27, a restart that is asked for during a boot is forgotten when that boot ends.
    setTimeout(load, 0);
    end("failed");
    write(slot, roomBytes + Slot.ReasonAt, reason.substr(0, Slot.ReasonPieces * Slot.ReasonPieceBytes));
  }

  function onError(error: Error): void {
    const positions = ("" + (error && error.stack))
      .split("\n")
      .filter((line) => line.split(Text.File).length > 1)
      .map((line) => line.substr(-Kept.PositionBytes));
    fail("it threw " + ("" + error).substr(0, Kept.MessageBytes) + "\n" + positions.join());
  }

  function onFlags(flags: string[]): void {
    if (flags.indexOf("MEMORY") >= 0) fail("it ran out of memory");
  }

  const trial: Trial = {
    lasts_(): boolean {
      const isLinked = trial.link_ && trial.link_.status().state === "up";
      if (state === "on" && seconds >= Time.SettleSeconds && isLinked && global.KITELINE_RUNNING) {
        write(slot, roomBytes + Slot.KeptAt, Text.Mark);
        end("kept");
      }
      return state !== "kept";
    },
  };

  write(slot, roomBytes + Slot.TriedAt, Text.Mark);
  E.enableWatchdog(Time.WatchdogSeconds, false);
  process.on("uncaughtException", onError);
  E.on("errorFlag", onFlags);
  const timer = setInterval(() => {
    E.kickWatchdog();
    seconds++;
    if (trial.lasts_() && seconds >= trialSeconds)
      fail("it did not link with the ground within " + seconds + " s");
  }, 1000);
  return trial;
}
