/** Joins the packing kernel, or its twin, to an app's stream. Only code that the build generates uses this. */

import { Operation, type Packer, Work } from "../../shared/messages/packing.js";
import { PACK_CODE } from "../kernels/built/pack.js";
import type { RingSender } from "../kernels/line.js";
import { hold, loadKernel } from "../kernels/load.js";
import type { BoardLink } from "../link.js";
import type { SendCounted, Stream } from "./stream.js";

/** The field of `values` that a fault's text, such as "imu.gyro[2] is outside ...", is about. */
export function valueNamed(values: Record<string, unknown> | undefined, text: string): unknown {
  // biome-ignore lint/complexity/noUselessEscapeInRegex: Espruino needs it.
  const place = text.split(" ")[0].split(/[.\[\]]/);
  const value = values && (values[place[1]] as Record<string, unknown>);
  return value && place[2] ? value[place[2]] : value;
}

export function loadPackKernel(work: Uint8Array, isSound: (pack: Packer) => boolean): Packer | undefined {
  return loadKernel(PACK_CODE, work, "JsVar(int,JsVar,int)", isSound);
}

/**
 * Lets the kernel take the usual steps of a sender by itself, at two thirds of the cost. Whatever is not usual it
 * leaves to `sendSlowly`, which is also the twin of those steps.
 */
export function lendSender(work: Uint8Array, link: BoardLink, stream: Stream, sendSlowly: unknown): void {
  stream.room = new Int32Array(work.buffer, 0, Work.Words);
  stream.room.set([link.now, link.sendGdp, stream.refuse, sendSlowly].map(hold), Work.Now);
  stream.room[Work.Ring] = (link.sendGdp as RingSender).ringAt_ || 0;
}

/** `chains` are the offsets of the packer's messages. */
export function joinPacker(pack: Packer, link: BoardLink, stream: Stream, chains: number[]): void {
  const send = link.sendGdp as SendCounted;
  let closed = 0;
  stream.closeChains_ = () => {
    for (; closed < chains.length; closed++) {
      const anchor = pack(chains[closed] + Operation.Anchor);
      if (anchor && !send(anchor, true)) return false;
      pack(chains[closed] + Operation.EndEpoch);
    }
    closed = 0;
    return true;
  };
  // Whatever else goes into the stream counts too, or it could part a chain from its anchor by a whole backlog.
  link.sendGdp = (payload: string, isCounted?: true): boolean => {
    if (!isCounted && stream.room[0] <= 0) stream.settle();
    const isTaken = send(payload, isCounted as true);
    if (isTaken) stream.room[0] -= payload.length;
    return isTaken;
  };
}
