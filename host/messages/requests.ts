/**
 * Asks the aircraft for the outcomes and the pieces of definitions that have not come. Those travel by
 * WDP, to pass any backlog, so the ground repeats its request until it has them.
 */

import { Notice, Size, Tag } from "../../shared/messages/wire.js";
import type { LinkStatus } from "../../shared/types.js";
import type { CatalogStore, Piece } from "./catalog-store.js";
import type { CommandTracker, Uplink } from "./commands.js";

/** Added to the round trip before an answer counts as lost. */
const SLACK_MS = 250;
/** With this much unacknowledged the uplink is stuck, and more requests would only queue. */
const STUCK_UPLINK_BYTES = 2048;
/** A request is topped up to this many keys once pieces are being lost, to save round trips. */
const REPEATED_KEYS = 12;
/** For listeners, the definitions are asked for round and round, in this share of the downlink at most. */
const ROUND_SHARE = 0.03;
/** A request costs a board some two million instructions. */
const ROUND_SPACING_MS = 8000;
const UNKNOWN_RATE_BYTES_PER_SECOND = 100;

export class Requester {
  readonly #uplink: Uplink;
  readonly #catalogs: CatalogStore;
  readonly #commands: CommandTracker;
  #last: { payload: Uint8Array; atMs: number } | undefined;
  #lastPieceMs = -Infinity;
  #piecesAsked = false;
  #greeting: Piece | undefined;
  /** The piece that listeners get next, and whether they have had anything to decode since the last. */
  #roundAt = 0;
  #hasStreamed = false;

  constructor(uplink: Uplink, catalogs: CatalogStore, commands: CommandTracker) {
    this.#uplink = uplink;
    this.#catalogs = catalogs;
    this.#commands = commands;
  }

  beginSession(): void {
    if (this.#last) this.#uplink.withdrawGdp(this.#last.payload);
    this.#last = undefined;
    this.#lastPieceMs = -Infinity;
    this.#piecesAsked = this.#hasStreamed = false;
    this.#greeting = undefined;
    this.#roundAt = 0;
  }

  notePiece(piece: Piece, nowMs: number): void {
    if (piece.index === Notice.GreetingPiece) this.#greeting = piece;
    else this.#lastPieceMs = nowMs;
  }

  /** A boot's stream starts with its definitions: while they come that way, asking would send them twice. */
  notePieceInStream(nowMs: number): void {
    this.#lastPieceMs = nowMs;
  }

  noteMessage(): void {
    this.#hasStreamed = true;
  }

  /** Only for an aircraft that has greeted: an app without definitions would take a request for data. */
  tick(status: LinkStatus, nowMs: number): void {
    const greeting = this.#greeting;
    if (!greeting) return;
    const overdueMs = nowMs - Math.max(status.roundTripMs ?? 0, 2 * status.turnMs) - SLACK_MS;
    if (this.#last && (this.#last.atMs > overdueMs || status.backlogBytes > STUCK_UPLINK_BYTES)) return;
    const slots = this.#commands.unanswered(overdueMs);
    const pieces = this.#lastPieceMs > overdueMs ? [] : this.#catalogs.missing(greeting.id);
    // The first request is sent even if empty: it ends the greetings.
    const round = [...slots, ...pieces.map((index) => Notice.FirstPieceKey + index)];
    if (this.#last && round.length === 0) {
      round.push(...this.#forListeners(greeting, status, nowMs - this.#last.atMs));
      if (round.length === 0) return;
    }
    const keys = [...round];
    while (this.#piecesAsked && pieces.length > 0 && keys.length < REPEATED_KEYS) keys.push(...round);
    const payload = Uint8Array.of(Tag.Request, ...keys);
    if (this.#last) this.#uplink.withdrawGdp(this.#last.payload);
    if (!this.#uplink.sendGdp(payload, nowMs)) return;
    this.#last = { payload, atMs: nowMs };
    this.#piecesAsked ||= pieces.length > 0;
  }

  /** No station knows who else listens. The first release's aircraft, which gives no build, has no listeners. */
  #forListeners(greeting: Piece, status: LinkStatus, sinceLastMs: number): number[] {
    const paced = status.downlinkRateBytesPerSecond ?? UNKNOWN_RATE_BYTES_PER_SECOND;
    const rate = status.turnMs ? UNKNOWN_RATE_BYTES_PER_SECOND : paced;
    const pieceMs = (1000 * (Size.PieceHeader + Math.min(greeting.totalBytes, Size.Piece))) / rate;
    const count = Math.ceil(greeting.totalBytes / Size.Piece);
    const affordable = Math.min(Math.floor((sinceLastMs * ROUND_SHARE) / pieceMs), count - this.#roundAt);
    if (!greeting.text || !this.#hasStreamed || sinceLastMs < ROUND_SPACING_MS || affordable < 1) return [];
    const first = this.#roundAt;
    this.#hasStreamed = false;
    this.#roundAt = (first + affordable) % count;
    const keys = Array.from({ length: affordable }, (_, at) => Notice.FirstPieceKey + first + at);
    return first === 0 ? [...keys, Notice.GreetingPiece] : keys;
  }
}
