/**
 * The app's place in the GDP stream, and what the message layer itself must put there: the anchors of packed
 * samples, and the count of samples that were refused.
 *
 * - An epoch ends once it has used its `room`, or when something asks for that. Its anchors and its count are
 *   then owed, and while anything is owed no sample is taken. So neither can be starved by a full backlog.
 * - A refusal is counted until its report has been taken, and is reported once.
 */

import { SystemKind, Tag } from "../../shared/messages/wire.js";
import type { EspruinoUtilities } from "../espruino.js";
import type { BoardLink } from "../link.js";

declare const E: EspruinoUtilities;
declare const KITELINE_URGENT: boolean;

const enum Epoch {
  MostBytes = 512,
  /** The backlog must hold an epoch whole, with its records' lengths and its anchors. */
  InBacklog = 4,
}

/** A message's newest sample, plain, whether or not the backlog took it; or what gives that. */
export type Newest = string | (() => string | undefined) | undefined;

/** Generated code uses the members whose names do not end in an underscore. */
export interface Stream {
  /** The bytes left in this epoch, in a place that a kernel can share. Only an app that packs counts them down. */
  room: number[] | Int32Array;
  /** Set by the senders of an app that sends the present. */
  newest?: Newest[];
  /** Ends the epoch. False if the backlog has no room for what is owed. */
  settle(): boolean;
  /** Counts a sample that was not taken. */
  refuse(): false;
  /** The refusals that are not yet reported, and the time of the last. */
  refused_: number;
  refusedMs_: number;
  /** Set by the packer. False if the backlog has no room for an anchor. */
  closeChains_?: () => boolean;
  /** Sends a system message whose three numbers `text` follows. False if it was not taken. */
  sendSystem_(kind: SystemKind, numbers: number[], text: string): boolean;
  /** The same as an urgent message, in an app that has those. */
  sendUrgent_?: Stream["sendSystem_"];
}

/** With a second argument, a spool leaves the counting of a refusal to its caller. */
export type SendCounted = (payload: string, isCounted: true) => boolean;

export function createStream(link: BoardLink, id: string): Stream {
  let firstRefusedMs = 0;
  const stream: Stream = {
    room: [0],
    refused_: 0,
    refusedMs_: 0,
    settle(): boolean {
      stream.room[0] = 0;
      if (stream.closeChains_ && !stream.closeChains_()) return false;
      const report = [stream.refused_, firstRefusedMs, stream.refusedMs_];
      if (stream.refused_ && !stream.sendSystem_(SystemKind.Refusals, report, "")) return false;
      stream.refused_ = 0;
      stream.room[0] = Math.min(Epoch.MostBytes, link.capacityBytes / Epoch.InBacklog);
      return true;
    },
    refuse(): false {
      stream.refusedMs_ = link.now();
      if (!stream.refused_++) firstRefusedMs = stream.refusedMs_;
      return false;
    },
    sendSystem_: (kind, numbers, text) =>
      (link.sendGdp as SendCounted)(
        E.toString(Tag.System, id, kind, new Uint32Array(numbers).buffer, text),
        true,
      ),
  };
  if (KITELINE_URGENT) {
    stream.sendUrgent_ = (kind, numbers, text) =>
      link.sendUrgent(E.toString(Tag.System, id, kind, new Uint32Array(numbers).buffer, text));
  }
  return stream;
}
