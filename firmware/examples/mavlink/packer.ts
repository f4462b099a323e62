/**
 * Sends frames packed against a table of the last of each kind.
 *
 * - A ground that joins between two tables waits for the next, and works back from it. So one is sent at each
 *   new session, and packed frames always leave room for it in the backlog.
 * - Frames change the table only if the backlog takes them.
 */

import { packMavlink, Slot, Table, Taken, Work } from "../../../shared/messages/mavlink-packing.js";
import { board } from "../../board.js";
import { loadMavlinkKernel, type MavlinkKernel } from "../../kernels/mavlink.js";
import type { BoardLink } from "../../link.js";
import type { RunTaker } from "./framer.js";

declare const E: { toString(bytes: Uint8Array): string };

const enum Policy {
  /** Packed bytes between two tables, which a listener waits for. */
  TableEveryBytes = 16384,
  /** For the headers of a table and of a packed message, and for the marks of a gap. */
  HeadersBytes = 96,
  /** A backlog under this has no room to spare for the table. */
  LeastBacklogBytes = 4096,
}

/** The part of the backlog that packed frames leave free. */
export const RESERVE_BYTES: number = Table.Bytes + Policy.HeadersBytes;

export interface PackedSink {
  link: BoardLink;
  sendTable(table: string): boolean;
  /** Without `packed`, there was no room for these frames. */
  sendFrames(packed: string, count: number): void;
  /** The frames that may be commands or their acknowledgements. */
  onCommands(frames: string): void;
}

export interface Packer {
  takeRun: RunTaker;
  /** The ground may have restarted. */
  beginSession(): void;
  /** Sends the table if it is due. False if it is due and the backlog is full. */
  settle(): boolean;
}

/** The twin takes some statements for each byte, which only a computer can afford. */
function loadPacking(work: Uint8Array): MavlinkKernel | undefined {
  const isComputer = !process.env.EXPTR || process.env.BOARD === "LINUX";
  return (
    loadMavlinkKernel(work) || (isComputer ? (input, room) => packMavlink(work, input, room) : undefined)
  );
}

/** Undefined where packing costs too much. */
export function createPacker(sink: PackedSink): Packer | undefined {
  // Listeners to a broadcast would lose too much between one table and the next.
  if (board.broadcast || sink.link.capacityBytes < Policy.LeastBacklogBytes) return undefined;
  const work = new Uint8Array(Work.Bytes);
  const pack = loadPacking(work);
  if (!pack) return undefined;
  let sinceTableBytes: number = Policy.TableEveryBytes;

  const textAt = (at: number, length: number): string => E.toString(work).substr(at, length);

  function settle(): boolean {
    if (sinceTableBytes < Policy.TableEveryBytes) return true;
    let end = Work.TableAt + Table.FirstSlot;
    for (let slots = work[Work.TableAt + Table.Slots]; slots--; ) end += Slot.Payload + work[end];
    const length = end - Work.TableAt;
    if (sink.link.roomBytes() < length + Policy.HeadersBytes || !sink.sendTable(textAt(Work.TableAt, length)))
      return false;
    if (work[Work.TableAt + Table.Overflowed]) work.fill(0, Work.TableAt, Work.TableAt + Table.FirstSlot);
    sinceTableBytes = 0;
    return true;
  }

  return {
    settle,
    beginSession(): void {
      sinceTableBytes = Policy.TableEveryBytes;
    },
    takeRun(data, at) {
      const taken = pack(at ? data.substr(at) : data, settle() ? sink.link.roomBytes() - RESERVE_BYTES : 0);
      const packedBytes = work[Work.OutputBytes] + work[Work.OutputBytes + 1] * 256;
      if (taken & Taken.MayGoAhead)
        sink.onCommands(textAt(Work.InputAt, work[Work.AheadBytes] + work[Work.AheadBytes + 1] * 256));
      sink.sendFrames(packedBytes ? textAt(Work.OutputAt, packedBytes) : "", taken >> Taken.FramesShift);
      // The table takes as long as a poll does, so it has a handler of its own.
      if ((sinceTableBytes += packedBytes) >= Policy.TableEveryBytes && packedBytes) setTimeout(settle, 0);
      return at + (taken & Taken.BytesMask);
    },
  };
}
