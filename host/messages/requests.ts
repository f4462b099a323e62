/**
 * Asks the aircraft for the outcomes and the pieces of definitions that have not come. Those travel by
 * WDP, to pass any backlog, so the ground repeats its request until it has them.
 */

import { Notice, Tag } from "../../shared/messages/wire.js";
import type { LinkStatus } from "../../shared/types.js";
import type { CommandTracker, Uplink } from "./commands.js";
import type { Piece, Shelf } from "./shelf.js";

/** Added to the round trip before an answer counts as lost. */
const SLACK_MS = 250;
/** With this much unacknowledged the uplink is stuck, and more requests would only queue. */
const STUCK_UPLINK_BYTES = 2048;
/** A request is topped up to this many keys once pieces are being lost, to save round trips. */
const REPEATED_KEYS = 12;

export class Requester {
  readonly #uplink: Uplink;
  readonly #shelf: Shelf;
  readonly #commands: CommandTracker;
  #last: { payload: Uint8Array; atMs: number } | undefined;
  #lastPieceMs = -Infinity;
  #piecesAsked = false;

  constructor(uplink: Uplink, shelf: Shelf, commands: CommandTracker) {
    this.#uplink = uplink;
    this.#shelf = shelf;
    this.#commands = commands;
  }

  beginSession(): void {
    if (this.#last) this.#uplink.withdrawGdp(this.#last.payload);
    this.#last = undefined;
    this.#lastPieceMs = -Infinity;
    this.#piecesAsked = false;
  }

  notePiece(piece: Piece, nowMs: number): void {
    if (piece.index !== Notice.GreetingPiece) this.#lastPieceMs = nowMs;
  }

  /** A boot's stream starts with its definitions: while they come that way, asking would send them twice. */
  notePieceInStream(nowMs: number): void {
    this.#lastPieceMs = nowMs;
  }

  /** Only for an aircraft that has greeted: an app without definitions would take a request for data. */
  tick(greetedId: string, status: LinkStatus, nowMs: number): void {
    const overdueMs = nowMs - (status.roundTripMs ?? 0) - SLACK_MS;
    if (this.#last && (this.#last.atMs > overdueMs || status.backlogBytes > STUCK_UPLINK_BYTES)) return;
    const slots = this.#commands.unanswered(overdueMs);
    const pieces = this.#lastPieceMs > overdueMs ? [] : this.#shelf.missing(greetedId);
    // The first request is sent even if empty: it ends the greetings.
    if (this.#last && slots.length + pieces.length === 0) return;

    const round = [...slots, ...pieces.map((index) => Notice.FirstPieceKey + index)];
    const keys = [...round];
    while (this.#piecesAsked && pieces.length > 0 && keys.length < REPEATED_KEYS) keys.push(...round);
    const payload = Uint8Array.of(Tag.Request, ...keys);
    if (this.#last) this.#uplink.withdrawGdp(this.#last.payload);
    if (!this.#uplink.sendGdp(payload, nowMs)) return;
    this.#last = { payload, atMs: nowMs };
    this.#piecesAsked ||= pieces.length > 0;
  }
}
