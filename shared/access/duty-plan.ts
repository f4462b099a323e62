/**
 * Spaces turns so that neither end's duty-cycle budget runs dry, which would look like a dead link.
 *
 * - Turns are paid for as they go, so both ends' stores stay nearly full.
 * - A command need not wait for that: it may borrow, up to half of a store.
 */

import { Airtime } from "../link/duty-cycle.js";
import { END_BYTES, POLL_BYTES } from "./turn-plan.js";

const BORROW_MS = (Airtime.HourMs * Airtime.StoreShare) / Airtime.FillShare / 2;
/** Turns are cut to be paid for within this long, but not below two packets. */
const WANTED_TURN_MS = 20_000;
const LEAST_GRANT_BYTES = 2 * Airtime.PacketBytes - END_BYTES - 4;
/** The turn that is announced leaves room to pay back. */
const TURN_MARGIN = 1.25;
/** The aircraft may pause this often within a turn, and so start a packet early. */
const PAUSE_BYTES = 160;

function costOf(bytes: number): number {
  const packets = Math.ceil(bytes / Airtime.PacketBytes) + Math.floor(bytes / PAUSE_BYTES);
  return bytes + packets * Airtime.PacketOverheadBytes;
}

function payMs(bytes: number, bytesPerMinute: number): number {
  return bytesPerMinute > 0 ? (costOf(bytes) * 60_000) / bytesPerMinute : 0;
}

export class DutyPlan {
  /** When all that was sent so far is paid for. */
  paidMs = -Infinity;

  /** Each end's budget in bytes a minute, or 0 for none. */
  constructor(
    private readonly up: number,
    private readonly down: number,
  ) {}

  /** The soonest that a turn may begin on borrowed airtime. */
  get borrowMs(): number {
    return this.paidMs - BORROW_MS;
  }

  spend(atMs: number, upBytes: number, downBytes: number): void {
    this.paidMs = Math.max(this.paidMs, atMs) + this.periodMs(upBytes, downBytes);
  }

  grantBytes(mostBytes: number): number {
    let bytes = LEAST_GRANT_BYTES;
    while (bytes < mostBytes && payMs(bytes + Airtime.PacketBytes + END_BYTES, this.down) <= WANTED_TURN_MS)
      bytes += Airtime.PacketBytes;
    return Math.min(bytes, mostBytes);
  }

  turnMs(grantBytes: number): number {
    return TURN_MARGIN * this.periodMs(POLL_BYTES, grantBytes + END_BYTES);
  }

  private periodMs(upBytes: number, downBytes: number): number {
    return Math.max(payMs(upBytes, this.up), payMs(downBytes, this.down));
  }
}
