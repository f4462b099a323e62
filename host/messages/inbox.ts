/**
 * Turns what comes down into samples.
 *
 * - A message is decoded only by the definitions whose id it carries. One of the present boot also needs
 *   the aircraft's greeting to have named that id, so an app without definitions is never read as typed.
 * - GDP messages wait, in order and within bounds, for the greeting, the definitions and the clock.
 * - Whatever cannot be decoded is passed on raw.
 */

import type { Catalog } from "../../shared/messages/catalog.js";
import type { LossReport } from "../../shared/types.js";
import { claimedId, decodeSample } from "./codec.js";
import type { Arrival, Received } from "./events.js";
import type { SampleClock } from "./sample-clock.js";
import { type Piece, readPiece, type Shelf } from "./shelf.js";

/** Both count only time with the link up. The first is all that an app without definitions can be delayed. */
export const GREETING_PATIENCE_MS = 3000;
export const DEFINITIONS_PATIENCE_MS = 60_000;
export const MAX_HELD_BYTES = 256 * 1024;

export interface InboxListener {
  onMessage?(received: Received): void;
  onLoss?(report: LossReport): void;
  /** Comes before the first sample that needs it. `live` is false for those of an earlier boot. */
  onCatalog?(catalog: Catalog, live: boolean): void;
  /** Something the operator should know, in one line. It may quote the aircraft. */
  onProblem?(text: string): void;
}

interface Session {
  stream: number;
  greetedId?: string;
  /** Set once the definitions that the greeting named have been taken or rejected. */
  definitions?: Catalog | Error;
  upMs: number;
}

export class Inbox {
  readonly #shelf: Shelf;
  readonly #clock: SampleClock;
  readonly #listener: InboxListener;
  readonly #announced = new WeakSet<Catalog>();
  #session: Session | undefined;
  #held: (Arrival | LossReport)[] = [];
  #heldBytes = 0;

  constructor(shelf: Shelf, clock: SampleClock, listener: InboxListener) {
    this.#shelf = shelf;
    this.#clock = clock;
    this.#listener = listener;
  }

  get catalog(): Catalog | undefined {
    const definitions = this.#session?.definitions;
    return definitions instanceof Error ? undefined : definitions;
  }

  get greetedId(): string | undefined {
    return this.#session?.greetedId;
  }

  get holding(): boolean {
    return this.#held.length > 0;
  }

  beginSession(stream: number): void {
    this.release(true);
    this.#session = { stream, upMs: 0 };
  }

  /** Counts time with the link up against the waits. */
  elapse(upMs: number): void {
    if (this.#session) this.#session.upMs += upMs;
    this.release(false);
  }

  takeGdp(arrival: Arrival): void {
    const piece = readPiece(arrival.payload);
    if (piece) this.#shelf.add(piece);
    this.#held.push(arrival);
    this.#heldBytes += arrival.payload.length;
    this.#adoptDefinitions();
    this.release(this.#heldBytes > MAX_HELD_BYTES);
  }

  takeLoss(report: LossReport): void {
    if (this.holding) this.#held.push(report);
    else this.#listener.onLoss?.(report);
  }

  /** A live value is not held: by the time it could be decoded there is a newer one. */
  takeWdp(arrival: Arrival): void {
    this.#listener.onMessage?.(this.#interpret(arrival));
  }

  /** Takes a piece that came by WDP, and so from the present boot. */
  takeNotice(piece: Piece): void {
    if (this.#session) this.#session.greetedId ??= piece.id;
    this.#shelf.add(piece);
    this.#adoptDefinitions();
    this.release(false);
  }

  /** Passes on what need wait no longer or, with `all`, everything. */
  release(all: boolean): void {
    while (this.#held.length > 0) {
      const next = this.#held[0];
      if (!all && "payload" in next && this.#mustWait(next)) return;
      this.#held.shift();
      if ("payload" in next) {
        this.#heldBytes -= next.payload.length;
        this.#listener.onMessage?.(this.#interpret(next));
      } else {
        this.#listener.onLoss?.(next);
      }
    }
  }

  #adoptDefinitions(): void {
    const session = this.#session;
    if (!session?.greetedId || session.definitions) return;
    const definitions = this.#shelf.get(session.greetedId);
    session.definitions = definitions;
    if (definitions instanceof Error) {
      const cure = "its messages stay raw until it is flashed with mended ones";
      this.#listener.onProblem?.(`the aircraft's definitions are rejected (${definitions.message}); ${cure}`);
    } else if (definitions) {
      this.#announced.add(definitions);
      this.#listener.onCatalog?.(definitions, true);
    }
  }

  #mustWait({ payload }: Arrival): boolean {
    const session = this.#session;
    if (!session || !(claimedId(payload) ?? readPiece(payload))) return false;
    if (!session.greetedId) return session.upMs < GREETING_PATIENCE_MS;
    const isReady = session.definitions && this.#clock.knows(session.stream);
    return !isReady && session.upMs < DEFINITIONS_PATIENCE_MS;
  }

  #interpret(arrival: Arrival): Received {
    const { payload, id } = arrival;
    const stream = id?.stream ?? this.#session?.stream;
    const isLive = stream === this.#session?.stream;
    const piece = id && readPiece(payload);
    if (piece && (!isLive || piece.id === this.greetedId)) return { ...arrival, kind: "definitions" };

    const claimed = claimedId(payload);
    if (!claimed || stream === undefined || (isLive && claimed !== this.greetedId)) {
      return { kind: "raw", ...arrival };
    }
    const catalog = isLive ? this.#session?.definitions : this.#shelf.get(claimed);
    if (!catalog) return { ...arrival, kind: "raw", reason: `definitions ${claimed} have not arrived` };
    if (catalog instanceof Error) return { ...arrival, kind: "raw", reason: catalog.message };
    return this.#decode(arrival, catalog, stream);
  }

  #decode(arrival: Arrival, catalog: Catalog, stream: number): Received {
    let sample: ReturnType<typeof decodeSample>;
    try {
      sample = decodeSample(catalog, arrival.payload);
    } catch (error) {
      return { ...arrival, kind: "raw", reason: (error as Error).message };
    }
    if (!this.#announced.has(catalog)) {
      this.#announced.add(catalog);
      this.#listener.onCatalog?.(catalog, false);
    }
    const timeMs = this.#clock[arrival.id ? "placeNext" : "place"](stream, sample.aircraftMs);
    // Spelt out: on Node 20, spreading costs more than all the rest of the decoding.
    return {
      payload: arrival.payload,
      receivedMs: arrival.receivedMs,
      id: arrival.id,
      channel: arrival.channel,
      message: sample.message,
      values: sample.values,
      aircraftMs: sample.aircraftMs,
      kind: "sample",
      catalog,
      name: sample.message.name,
      timeMs: timeMs ?? arrival.receivedMs,
      placed: timeMs !== undefined,
    };
  }
}
