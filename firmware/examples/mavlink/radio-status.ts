/**
 * Tells the flight controller how much of the backlog is free, as a SiK radio tells of its buffer.
 * ArduPilot slows its streams under 50%, and holds parameters back at 33%. PX4 slows under 35%.
 */

import { Mavlink, radioStatus } from "../../../shared/messages/mavlink.js";
import type { BoardLink, BoardStatus } from "../../link.js";

declare const E: { toString(bytes: number[]): string };

/** Once a second, which is the pace that both controllers' steps are made for. */
const POLLS_PER_REPORT = 4;
const POLL_MS = 250;
/** A fall of this many points is told at once: a small backlog can fill within a second. */
const SUDDEN_PERCENT = 15;

/**
 * `reserveBytes` of the backlog are not for frames. This has a timer of its own, since a checksum takes a board as
 * long as a poll of the controller does. `write` also gets the link's status, which is dear to ask for twice.
 */
export function startRadioStatus(
  link: BoardLink,
  reserveBytes: number,
  write: (frame: string, status: BoardStatus) => void,
): void {
  let polls = 0;
  let sequence = 0;
  let toldPercent = 100;
  setInterval(() => {
    const percent = Math.floor(
      (100 * Math.max(0, link.roomBytes() - reserveBytes)) / (link.capacityBytes - reserveBytes),
    );
    if (++polls < POLLS_PER_REPORT && percent > toldPercent - SUDDEN_PERCENT) return;
    polls = 0;
    toldPercent = percent;
    const status = link.status();
    // Every controller reads version 1, and takes this message unsigned on a signed link.
    write(E.toString(radioStatus(Mavlink.Start1, sequence++, percent, status.state === "up")), status);
  }, POLL_MS);
}
