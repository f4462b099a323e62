/**
 * Writes what the ground sends into the spare slot.
 *
 * - The running slot is never written, and nothing is written while the running program is on trial.
 * - Every change is refused while sticks flow or the app says no, and both are asked again before the restart.
 * - The head, which alone makes a program bootable, is written last: after its hash and its board are checked.
 * - Requests come only over the keyed link, whose sessions are never repeated, so none can be forged or replayed.
 */

import { Answer, headOf, Request, Slot, Spare, Text, Update } from "../../shared/updates/wire.js";
import type { EspruinoUtilities } from "../espruino.js";
import type { AppSide } from "./hook.js";
import {
  erasePages,
  isMarked,
  isWritten,
  labelOf,
  read,
  roomBytes,
  storage,
  write,
  writtenBytes,
} from "./slots.js";
import type { Trial } from "./trial.js";

declare const E: EspruinoUtilities;
declare function load(): void;

const enum Drain {
  PollMs = 500,
  /** What the ground has not acknowledged by then, it reports as lost. */
  Polls = 60,
}

/** An answer, and the text that goes with it. */
type Reply = [Answer, string?];

export function createUpdater(
  running: number,
  sequence: number,
  app: AppSide,
  trial?: Trial,
): (request: string) => void {
  const spare = 1 - running;
  let nextAt = -1;
  /** An unsent reply is replaced by the next, so a round's first one also answers the rest of that round. */
  let verdict: Reply | undefined;

  function refusal(): Reply | undefined {
    if (app.hasSticks()) return [Answer.Sticks];
    try {
      const reason = app.onUpdate && app.onUpdate();
      return reason === false || typeof reason === "string" ? [Answer.AppRefuses, reason || ""] : undefined;
    } catch (error) {
      return [Answer.AppRefuses, "" + error];
    }
  }

  /** The app's samples are refused from now on, so that those already taken are delivered first. */
  function restartAfter(change: () => void): Reply {
    let polls = 0;
    app.isClosing = true;
    const timer = setInterval(() => {
      if (app.link.status().backlogBytes && ++polls < Drain.Polls && !refusal()) return;
      clearInterval(timer);
      app.isClosing = false;
      if (refusal()) return;
      change();
      load();
    }, Drain.PollMs);
    return [Answer.Restarting];
  }

  function append(bytes: string): void {
    if (nextAt + bytes.length > roomBytes) throw new Error("no room");
    write(spare, nextAt, bytes);
    nextAt += bytes.length;
  }

  function commit(length: number, trialSeconds: number, hash: string): Reply {
    let chain = "";
    for (let at = 0; at < length; at += Update.HashStepBytes) {
      chain = app.sha256(chain + read(spare, at, Math.min(Update.HashStepBytes, length - at)));
    }
    if (chain !== hash) return [Answer.WrongHash];
    if (labelOf(spare)[0] !== labelOf(running)[0]) return [Answer.WrongBoard];
    return restartAfter(() =>
      write(spare, roomBytes, headOf(sequence + 1, trialSeconds, read(spare, 0, length), E.CRC32)),
    );
  }

  function change(request: number[], bytes: string): Reply | undefined {
    const kind = request[0];
    const at = request[2];
    if (kind === Request.Clear) {
      nextAt = erasePages(spare) ? 0 : -1;
      if (!nextAt) return undefined;
      return at ? restartAfter(() => storage.erase(Text.File + spare)) : [Answer.NeedsCompaction];
    }
    if (at !== nextAt || stateOfSpare()) return [Answer.OutOfPlace];
    if (kind === Request.Commit) return commit(at, request[3], bytes);
    if (kind === Request.Data) append(bytes);
    for (let done = 0; done < request[4]; done += Update.HashStepBytes) {
      // Joining brings the bytes into RAM: some boards cannot read their flash while they write it.
      append(
        " "
          .concat(read(running, request[3] + done, Math.min(Update.HashStepBytes, request[4] - done)))
          .substr(1),
      );
    }
    return undefined;
  }

  function stateOfSpare(): Spare {
    if (isMarked(spare, Slot.TriedAt) && !isMarked(spare, Slot.KeptAt)) return Spare.FailedTrial;
    return isWritten(spare, roomBytes, Slot.ReasonAt) ? Spare.Used : Spare.Open;
  }

  function answer(request: number[], bytes: string): Reply | undefined {
    if (trial && trial.lasts_()) return [Answer.OnTrial];
    if (app.isClosing) return [Answer.Restarting];
    if (request[0] === Request.Ask) {
      verdict = undefined;
      return [Answer.Status];
    }
    if (request[0] === Request.Reason) {
      const at = roomBytes + Slot.ReasonAt + request[2] * Slot.ReasonPieceBytes;
      return [Answer.Reason, read(spare, at, Slot.ReasonPieceBytes)];
    }
    try {
      verdict = verdict || refusal() || change(request, bytes);
    } catch (error) {
      verdict = [Answer.FlashFailed, "" + error];
    }
    return verdict;
  }

  return (message) => {
    const end = message.indexOf("\n");
    const request = JSON.parse(message.substr(0, end));
    const reply = answer(request, message.substr(end + 1));
    if (!reply) return;
    const label = labelOf(running);
    const fields: unknown[] = [request[1], reply[0], label[1]];
    if (reply[0] === Answer.Status) {
      nextAt = writtenBytes(spare);
      const crc = E.CRC32(read(spare, 0, nextAt)) >>> 0;
      fields.push(label[0], roomBytes, stateOfSpare(), nextAt, crc);
    }
    const text = reply[1] || (reply[0] === Answer.Status ? labelOf(spare)[1] : "");
    app.link.sendWdp(
      Update.Channel,
      (Text.Prefix + JSON.stringify(fields) + "\n" + text).substr(0, Update.ReplyBytes),
    );
  };
}
