/**
 * Asks the aircraft for the outcomes and the pieces of definitions that have not come. Those travel by
 * WDP, to pass any backlog, so the ground repeats its request until it has them.
 */

import { Bulletin, Size, Tag } from "../../shared/messages/wire.js";
import type { LinkStatus, LinkTiming } from "../../shared/types.js";
import type { CatalogPiece, CatalogStore } from "./catalog-store.js";
import type { CommandTracker, Uplink } from "./commands.js";

/** Added to what the link takes before an answer counts as lost. */
const SLACK_MS = 250;
/** With this much unacknowledged the uplink is stuck, and more requests would only queue. */
const STUCK_UPLINK_BYTES = 2048;
/** A request is topped up to this many keys once pieces are being lost, to save round trips. */
const REPEATED_KEYS = 12;
/**
 * For listeners, the definitions are asked for round and round, in a share of the downlink. It is the least that brings
 * them round in this time, within these bounds.
 */
const ROUND = { ms: 30_000, leastShare: 0.03, mostShare: 0.08 };
/** A request costs a board some two million instructions. */
const ROUND_SPACING_MS = 8000;

/** About how long definitions of this size take to come round. */
export function roundMs(totalBytes: number, { downBytesPerSecond }: LinkTiming): number {
  const wholeLinkMs = (1000 * totalBytes * (1 + Size.PieceHeader / Size.Piece)) / downBytesPerSecond;
  return Math.max(wholeLinkMs / ROUND.mostShare, Math.min(ROUND.ms, wholeLinkMs / ROUND.leastShare));
}

/** It serves one session. */
export class Requester {
  #last: { payload: Uint8Array; atMs: number } | undefined;
  #lastPieceMs = -Infinity;
  #piecesAsked = false;
  #greeting: CatalogPiece | undefined;
  /** The piece that listeners get next, and whether they have had anything to decode since the last. */
  #roundAt = 0;
  #hasStreamed = false;
  /** The keys that were asked for on their behalf and have not come. They have probably missed those too. */
  readonly #unheard = new Set<number>();

  /** `knowsAhead`: the aircraft understands `Bulletin.AheadKey`. */
  constructor(
    private readonly uplink: Uplink,
    private readonly catalogs: CatalogStore,
    private readonly commands: CommandTracker,
    private readonly knowsAhead: boolean,
  ) {}

  /** Takes the last request back, if it has not left. */
  withdraw(): void {
    if (this.#last) this.uplink.withdrawGdp(this.#last.payload);
  }

  notePiece(piece: CatalogPiece, nowMs: number): void {
    if (piece.index === Bulletin.GreetingPiece) this.#greeting = piece;
    else this.#lastPieceMs = nowMs;
    this.#unheard.delete(Bulletin.FirstPieceKey + piece.index);
  }

  /** A boot's stream starts with its definitions: while they come that way, asking would send them twice. */
  notePieceInStream(nowMs: number): void {
    this.#lastPieceMs = nowMs;
  }

  noteMessage(): void {
    this.#hasStreamed = true;
  }

  /** Only for an aircraft that has greeted: an app without definitions would take a request for data. */
  tick(status: LinkStatus, timing: LinkTiming, nowMs: number): void {
    const greeting = this.#greeting;
    if (!greeting) return;
    const overdueMs = nowMs - Math.max(status.roundTripMs ?? 0, timing.answerMs(0, 0)) - SLACK_MS;
    if (this.#last && (this.#last.atMs > overdueMs || status.backlogBytes > STUCK_UPLINK_BYTES)) return;
    const slots = this.commands.unanswered(overdueMs);
    const pieces = this.#lastPieceMs > overdueMs ? [] : this.catalogs.missing(greeting.id);
    // The first request is sent even if empty: it ends the greetings.
    const round = [...slots, ...pieces.map((index) => Bulletin.FirstPieceKey + index)];
    if (this.#last && round.length === 0) {
      round.push(...this.#forListeners(greeting, timing, nowMs - this.#last.atMs));
      if (round.length === 0) return;
    }
    const keys = [...round];
    while (this.#piecesAsked && pieces.length > 0 && keys.length < REPEATED_KEYS) keys.push(...round);
    const payload = Uint8Array.of(Tag.Request, ...(this.knowsAhead ? [Bulletin.AheadKey] : []), ...keys);
    this.withdraw();
    if (!this.uplink.sendGdp(payload, nowMs)) return;
    this.#last = { payload, atMs: nowMs };
    this.#piecesAsked ||= pieces.length > 0;
  }

  /** No station knows who else listens. An aircraft of wire version 1, which gives no build, has no listeners. */
  #forListeners(greeting: CatalogPiece, timing: LinkTiming, sinceLastMs: number): number[] {
    const count = Math.ceil(greeting.totalBytes / Size.Piece);
    const pieceMs = roundMs(greeting.totalBytes, timing) / count;
    const affordable = Math.min(Math.ceil(ROUND_SPACING_MS / pieceMs), count - this.#roundAt);
    const isDue = sinceLastMs >= Math.max(ROUND_SPACING_MS, affordable * pieceMs);
    if (!greeting.text || !this.#hasStreamed || !isDue) return [];
    const first = this.#roundAt;
    this.#hasStreamed = false;
    this.#roundAt = (first + affordable) % count;
    const keys = Array.from({ length: affordable }, (_, at) => Bulletin.FirstPieceKey + first + at);
    const lost = [...this.#unheard];
    for (const key of keys) this.#unheard.add(key);
    const mostKeys =
      (ROUND.mostShare * ROUND_SPACING_MS * timing.downBytesPerSecond) /
      1000 /
      (Size.Piece + Size.PieceHeader);
    keys.push(...[...lost, ...lost].slice(0, Math.max(0, Math.min(REPEATED_KEYS, mostKeys - affordable))));
    return first === 0 ? [...keys, Bulletin.GreetingPiece] : keys;
  }
}
