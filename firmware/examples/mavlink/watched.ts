/** While the bridge is behind, keeps the newest of the few frames that a pilot watches, to go ahead of the backlog. */

import { Overhead } from "../../../shared/messages/mavlink.js";
import { Size, Tag } from "../../../shared/messages/wire.js";
import type { Present } from "../../app/present.js";
import type { RunTaker } from "./framer.js";

declare const E: { toString(...parts: unknown[]): string };

/** HEARTBEAT, SYS_STATUS, GPS_RAW_INT, ATTITUDE, GLOBAL_POSITION_INT and VFR_HUD. */
const IDS = "\x00\x01\x18\x1e\x21\x4a";
/** Only so much of a run is looked at, which bounds the cost when the controller sends most. */
const LOOK_BYTES = 256;

/** Each frame becomes a sample of the bridge's first message, `mavlink`. The id in its head is never sent. */
export function watching(takeRun: RunTaker, present: Present, now: () => number): RunTaker {
  const firstSlot = present.newest_.length;

  function keep(frame: string, kind: number, isV1: boolean): void {
    // The autopilot's own, and not of an id over 255.
    if (isV1 ? frame[4] !== "\x01" : frame[6] + frame.substr(8, 2) !== "\x01\0\0") return;
    const head = E.toString(Tag.FirstMessage, " ".repeat(Size.Head - 1), new Uint32Array([now()]).buffer);
    present.newest_[firstSlot + kind] = head + String.fromCharCode(frame.length, 0) + frame;
  }

  return (data, at) => {
    const end = takeRun(data, at);
    const last = present.isBehind_ ? Math.min(end, at + LOOK_BYTES) : 0;
    while (at < last) {
      const isV1 = data[at] === "\xfe";
      // A program that was given a signed frame early would refuse all that it had passed.
      if (!isV1 && data[at + 2] !== "\0") break;
      const size = data.charCodeAt(at + 1) + (isV1 ? Overhead.Version1 : Overhead.Version2);
      const kind = IDS.indexOf(data[at + (isV1 ? 5 : 7)]);
      if (kind >= 0) keep(data.substr(at, size), kind, isV1);
      at += size;
    }
    return end;
  };
}
