/**
 * Runs first in a program with updates, and restarts the board if the app throws or runs out of memory before its
 * top level has ended and its link is open.
 *
 * - On trial, a plain restart goes back to the old app.
 * - A kept app is restarted through a small file that says how often it has failed. A power-on runs no such file,
 *   so it starts the count anew. Storage skips a write that changes nothing, so a lasting fault wears no flash.
 */

import { Text } from "../../shared/updates/wire.js";
import type { EspruinoStorage } from "../espruino.js";
import type { LoaderSide } from "./hook.js";

declare const global: {
  KITELINE_UPDATES?: LoaderSide;
  KITELINE_RUNNING?: string;
  KITELINE_FAULT?: [failedStarts: number, reason: string];
};
declare function load(file?: string): void;
declare function print(text: string): void;
declare function require(name: "Storage"): EspruinoStorage;

const enum Start {
  Tries = 3,
  ReasonBytes = 96,
}

const fault = global.KITELINE_FAULT || [0, ""];
/** Set if the app is not to be started. */
export const safeModeReason = fault[1];
let isLinked = false;
let error = "";
/** Let go for the restart, when the app may have left no memory. */
let reserve: string | undefined = " ".repeat(1000);

function onError(thrown: unknown): void {
  // With a listener, the interpreter prints nothing.
  if (!isLinked) print("Uncaught " + thrown + "\n" + ((thrown && (thrown as Error).stack) || ""));
  error = error || ("it threw " + thrown).substr(0, Start.ReasonBytes);
  setTimeout(judge, 0);
}

function judge(): void {
  reserve = reserve && undefined;
  if (global.KITELINE_RUNNING && (isLinked || !error)) {
    if (isLinked) process.removeListener("uncaughtException", onError);
  } else if (isOnTrial) load();
  else {
    const count = fault[0] + 1;
    const next = [count, count < Start.Tries ? "" : error || "it ran out of memory"];
    const boot = ';eval(require("Storage").read(".bootcde"))';
    // If Storage is full, the write's own error must not lead here again.
    process.removeListener("uncaughtException", onError);
    require("Storage").write(Text.FaultFile + count, "KITELINE_FAULT=" + JSON.stringify(next) + boot);
    load(Text.FaultFile + count);
  }
}

export function noteLink(): void {
  isLinked = true;
  if (isGuarded) setTimeout(judge, 0);
}

const loader = global.KITELINE_UPDATES;
// A loader that does not say shows its trial by its listener.
const isOnTrial =
  loader && (loader.isOnTrial ?? (process as unknown as Record<string, unknown>)["#onuncaughtException"]);
const isGuarded = loader && !safeModeReason;
if (isGuarded) {
  process.on("uncaughtException", onError);
  setTimeout(judge, 0);
}
