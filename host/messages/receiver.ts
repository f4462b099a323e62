/**
 * Turns what comes down into samples, log lines and losses.
 *
 * - A message is decoded only by the definitions whose id it carries. One of the present boot also needs
 *   the aircraft to have named that id, so an app without definitions is never read as typed.
 * - GDP messages wait, in order and within bounds: first for the definitions and the clock, and then, if they
 *   are packed against something that came before this station, for what restores them.
 * - Urgent messages wait apart, and only for the definitions and the clock. So do samples of the present.
 * - Whatever cannot be decoded is passed on raw.
 */

import { bootOf, isUrgent } from "../../shared/gdp/urgent-format.js";
import type { Catalog } from "../../shared/messages/catalog.js";
import { Size, Tag } from "../../shared/messages/wire.js";
import type { LinkTiming, LossReport, MessageId } from "../../shared/types.js";
import { type CatalogPiece, type CatalogStore, readPiece } from "./catalog-store.js";
import { claimedId, type DecodedSample, decodeSample } from "./codec.js";
import type { Arrival, MemoryReport, MessageLoss, Received } from "./events.js";
import { withId } from "./present.js";
import { roundMs } from "./requests.js";
import type { Held, Restorer } from "./restorer.js";
import { between, type SampleClock } from "./sample-clock.js";
import { readSystemMessage, systemMessageId } from "./system-messages.js";

/**
 * These count only time with the link up, and are longer by what the link takes. The first is
 * all that an app without definitions can be delayed.
 */
export const GREETING_TIMEOUT_MS = 3000;
export const DEFINITIONS_TIMEOUT_MS = 60_000;
/** A listener cannot ask, and waits for the definitions to come round. */
const LISTENER_TIMEOUT_MS = 600_000;
/** For what restores a message, counted from the last that came. An aircraft sends it within five seconds. */
export const RESTORING_TIMEOUT_MS = 8000;
/** Each wait allows for so many questions and answers, and a listener's for so many rounds. */
const TRIES = 2;
/** For the rate of the aircraft's clock, which an old backlog needs. */
const RATE_TIMEOUT_MS = 5000;
export const MAX_HELD_BYTES = 256 * 1024;
/** More than one of each message. */
const MAX_HELD_PRESENT = 64;

export interface ReceiverListener {
  onMessage?(received: Received): void;
  onPresent?(sample: Extract<Received, { kind: "sample" }>): void;
  onLoss?(report: MessageLoss): void;
  /** Comes before the first sample that needs it. `live` is false for those of an earlier boot. */
  onCatalog?(catalog: Catalog, live: boolean): void;
  /** The board is short of memory. It says so again if that gets worse. */
  onLowMemory?(report: MemoryReport): void;
  /** Something the operator should know, in one line. It may quote the aircraft. */
  onProblem?(text: string): void;
}

interface Session {
  stream: number;
  /** The handshake said that the app has definitions. That of wire version 1 does not say. */
  willGreet: boolean;
  greetedId?: string;
  /** Of the definitions, once a piece has told. */
  totalBytes?: number;
  /** Set once the definitions that the greeting named have been taken or rejected. */
  definitions?: Catalog | Error;
  /** A message has come that cannot be typed. */
  hasUntyped?: boolean;
  upMs: number;
  /** Samples of the present that wait, oldest first, and by each message's index the time of its last in the stream. */
  present: Arrival[];
  streamedMs: number[];
}

/** An error for a message that breaks its definition, and undefined for one that is not typed. */
type Decoding = DecodedSample | Error | undefined;
type HeldMessage = Held & { arrival: Arrival; id: MessageId; sample?: Decoding };

export class MessageReceiver {
  readonly #announced = new WeakSet<Catalog>();
  #session: Session | undefined;
  #held: (HeldMessage | LossReport)[] = [];
  /** How many of them, from the front, the restorers have seen. */
  #seen = 0;
  readonly #urgent: HeldMessage[] = [];
  #heldBytes = 0;
  #lastSeenId: MessageId | undefined;
  #quietMs = 0;
  #timing: LinkTiming | undefined;
  /** The time with the link up since the aircraft's clock was last read, unless it is being read. */
  #unreadMs: number | undefined;

  constructor(
    private readonly catalogs: CatalogStore,
    private readonly clock: SampleClock,
    private readonly listener: ReceiverListener & { listening?: boolean },
    private readonly restorers: readonly Restorer[] = [],
  ) {}

  get catalog(): Catalog | undefined {
    const definitions = this.#session?.definitions;
    return definitions instanceof Error ? undefined : definitions;
  }

  get greetedId(): string | undefined {
    return this.#session?.greetedId;
  }

  get holding(): boolean {
    return this.#held.length > 0 || this.#urgent.length > 0;
  }

  beginSession(stream: number, willGreet = false): void {
    this.#session = { stream, willGreet, upMs: 0, present: [], streamedMs: [] };
    this.#quietMs = 0;
  }

  /** Whether the aircraft's clock has just been read. After an outage, its backlog waits for that. */
  noteClock(isRead: boolean): void {
    this.#unreadMs = isRead ? undefined : (this.#unreadMs ?? 0);
  }

  /** Counts time with the link up against the waits. */
  elapse(upMs: number, timing?: LinkTiming): void {
    if (this.#session) this.#session.upMs += upMs;
    this.#quietMs += upMs;
    if (this.#unreadMs !== undefined) this.#unreadMs += upMs;
    this.#timing = timing;
    this.release("ready");
    this.#releasePresent();
  }

  takeGdp(arrival: Arrival & { id: MessageId }): void {
    const { payload, id } = arrival;
    const session = this.#session;
    const piece = readPiece(payload);
    if (piece) this.catalogs.add(piece);
    if (session?.stream === id.stream) {
      // Whole definitions in its own stream name them as well as a greeting does.
      if (piece && this.catalogs.get(piece.id)) session.greetedId ??= piece.id;
      session.totalBytes ??= piece?.totalBytes;
      session.hasUntyped ||= !mayBeTyped(payload);
    }
    (isUrgent(id.stream) ? this.#urgent : this.#held).push({ payload, id, arrival });
    this.#heldBytes += payload.length;
    if (!isUrgent(id.stream)) this.#quietMs = 0;
    this.#adoptDefinitions();
    this.release(this.#heldBytes > MAX_HELD_BYTES ? "all" : "ready");
  }

  takeLoss(report: LossReport): void {
    this.#held.push(report);
    this.release("ready");
  }

  /** A live value is not held: by the time that its definitions have come, there is a newer one. */
  takeWdp(arrival: Arrival): void {
    const session = this.#session;
    const claimed = claimedId(arrival.payload);
    const isAwaited =
      claimed && (session?.greetedId ? claimed === session.greetedId : this.catalogs.get(claimed));
    if (session && isAwaited && !session.definitions && this.#mayWait(session)) return;
    this.listener.onMessage?.(this.#interpret(arrival, this.#decode(arrival.payload, session?.stream)));
  }

  takePresent(samples: Uint8Array[], receivedMs: number): void {
    const session = this.#session;
    if (!session) return;
    const arrivals = samples.map((payload) => ({ payload, receivedMs }));
    session.present = [...session.present, ...arrivals].slice(-MAX_HELD_PRESENT);
    this.#releasePresent();
  }

  /** Takes a piece that came by WDP, and so from the present boot. */
  takeLivePiece(piece: CatalogPiece): void {
    if (this.#session) {
      this.#session.greetedId ??= piece.id;
      this.#session.totalBytes = piece.totalBytes;
    }
    this.catalogs.add(piece);
    this.#adoptDefinitions();
    this.release("ready");
  }

  /** Passes on what need wait no longer, or also what waits only for a better time, or everything. */
  release(which: "ready" | "decodable" | "all"): void {
    const all = which === "all";
    const held = this.#held;
    this.#releaseUrgent(which);
    for (; this.#seen < held.length; this.#seen++) {
      const next = held[this.#seen];
      if (!("payload" in next)) continue;
      if (!all && this.#lacksDefinitions(next)) break;
      this.#restore(next);
    }
    const isOverdue =
      (this.#session && !this.greetedId) || this.#quietMs > RESTORING_TIMEOUT_MS + this.#linkMs;
    while (this.#seen > 0) {
      const next = held[0];
      if ("payload" in next) {
        if (next.waits && !all && !(isOverdue && this.#seen === held.length)) return;
        if (next.waits) this.#giveUpWaits();
        next.sample ??= this.#decode(next.plain ?? next.payload, next.id.stream);
        if (which === "ready" && this.#lacksClock(next)) return;
        this.#heldBytes -= next.payload.length;
      }
      held.shift();
      this.#seen--;
      if ("payload" in next) this.#deliver(next);
      else this.listener.onLoss?.(next.kind === "refused" ? this.#placed(next) : next);
    }
  }

  #releaseUrgent(which: "ready" | "decodable" | "all"): void {
    while (this.#urgent.length > 0) {
      const [next] = this.#urgent;
      if (which !== "all" && this.#lacksDefinitions(next)) return;
      next.sample ??= this.#decode(next.payload, bootOf(next.id.stream));
      if (which === "ready" && this.#lacksClock(next)) return;
      this.#heldBytes -= next.payload.length;
      this.#urgent.shift();
      this.#deliver(next);
    }
  }

  #releasePresent(): void {
    const [session, { catalog }] = [this.#session, this];
    if (!session?.present.length || !catalog || !this.clock.knows(session.stream)) return;
    const id = { stream: session.stream, index: 0 };
    session.present = session.present.filter(({ payload: short, receivedMs }) => {
      const payload = withId(short, catalog.id);
      const sample = this.#decode(payload, session.stream);
      if (!sample || sample instanceof Error) return false;
      if (between(session.streamedMs[sample.message.index], sample.aircraftMs) <= 0) return false;
      if (this.#lacksClock({ sample, id })) return true;
      const timeMs = Math.min(this.clock.place(session.stream, sample.aircraftMs) as number, receivedMs);
      const details = { name: sample.message.name, payload, receivedMs, timeMs, placed: true };
      this.listener.onPresent?.({ ...sample, kind: "sample", ...details });
      return false;
    });
  }

  #adoptDefinitions(): void {
    const session = this.#session;
    if (!session?.greetedId || session.definitions) return;
    const definitions = this.catalogs.get(session.greetedId);
    session.definitions = definitions;
    if (definitions instanceof Error) {
      const cure = "its messages stay raw until it is flashed with mended ones";
      this.listener.onProblem?.(`the aircraft's definitions are rejected (${definitions.message}); ${cure}`);
    } else if (definitions) {
      this.#announced.add(definitions);
      this.listener.onCatalog?.(definitions, true);
    }
  }

  /** What the link adds to a wait. The waits have room for its first second. */
  get #linkMs(): number {
    return Math.max(0, TRIES * (this.#timing?.answerMs(0, 0) ?? 0) - 1000);
  }

  #mayWait({ greetedId, willGreet, hasUntyped, totalBytes = 0, upMs }: Session): boolean {
    const timing = this.#timing;
    if (this.listener.listening && (greetedId || !hasUntyped))
      return upMs < LISTENER_TIMEOUT_MS + (timing ? TRIES * roundMs(totalBytes, timing) : 0);
    if (!greetedId && !willGreet) return upMs < GREETING_TIMEOUT_MS + this.#linkMs;
    const pieces = 1 + Math.ceil(totalBytes / Size.Piece);
    return upMs < DEFINITIONS_TIMEOUT_MS + TRIES * pieces * (timing?.answerMs(0, Size.Piece) ?? 0);
  }

  #lacksDefinitions({ payload }: Held): boolean {
    const session = this.#session;
    if (!session || !mayBeTyped(payload)) return false;
    return !(session.definitions && this.clock.knows(session.stream)) && this.#mayWait(session);
  }

  #lacksClock({ sample, id }: Pick<HeldMessage, "sample" | "id">): boolean {
    const session = this.#session;
    const boot = bootOf(id.stream);
    if (!sample || sample instanceof Error || boot !== session?.stream) return false;
    if (this.#unreadMs !== undefined) return this.#unreadMs < GREETING_TIMEOUT_MS + this.#linkMs;
    return session.upMs < RATE_TIMEOUT_MS + this.#linkMs && !this.clock.reaches(boot, sample.aircraftMs);
  }

  #restore(message: HeldMessage): void {
    const { stream, index } = message.id;
    if (stream !== this.#lastSeenId?.stream || index !== this.#lastSeenId.index + 1) this.#giveUpWaits();
    this.#lastSeenId = message.id;
    if (stream === this.#session?.stream && !this.greetedId) return;
    const catalogOf = (id: string): Catalog | undefined => {
      const catalog = this.#definitionsOf(id, stream);
      return catalog instanceof Error ? undefined : catalog;
    };
    for (const restorer of this.restorers) restorer.take(message, catalogOf);
  }

  #giveUpWaits(): void {
    for (const restorer of this.restorers) restorer.reset();
    for (const each of this.#held.slice(0, this.#seen)) {
      if (!("payload" in each) || !each.waits) continue;
      each.waits = false;
      each.reason = "it is packed against a message that this station never got";
    }
  }

  /** Undefined if a message of this stream that claims this id is no typed message at all. */
  #definitionsOf(id: string | undefined, stream: number | undefined): Catalog | Error | undefined {
    const isLive = stream === this.#session?.stream;
    if (!id || stream === undefined || (isLive && id !== this.greetedId)) return undefined;
    return (
      (isLive ? this.#session?.definitions : this.catalogs.get(id)) ??
      new Error(`definitions ${id} have not arrived`)
    );
  }

  #decode(payload: Uint8Array, stream: number | undefined): Decoding {
    const catalog = this.#definitionsOf(claimedId(payload), stream);
    if (!catalog || catalog instanceof Error) return catalog;
    try {
      return decodeSample(catalog, payload);
    } catch (error) {
      return error as Error;
    }
  }

  #deliver({ arrival, id, payload, sample, internal, reason }: HeldMessage): void {
    const { listener } = this;
    const piece = readPiece(payload);
    const boot = bootOf(id.stream);
    const isBookkeeping = internal || (piece && this.#definitionsOf(piece.id, boot));
    const system = this.#definitionsOf(systemMessageId(payload), boot) && readSystemMessage(payload);
    if (isBookkeeping) {
      listener.onMessage?.({ ...arrival, kind: "definitions" });
    } else if (reason || !system) {
      listener.onMessage?.(this.#interpret(arrival, reason ? new Error(reason) : sample));
    } else if (system.kind === "refusals") {
      listener.onLoss?.({ ...this.#placed({ ...system, ...id, kind: "refused" }), id });
    } else if (system.kind === "memory") {
      listener.onMessage?.({ ...arrival, kind: "definitions" });
      if (id.stream === this.#session?.stream) listener.onLowMemory?.(system.report);
    } else {
      const timeMs = this.clock.place(boot, system.aircraftMs);
      const placed = timeMs !== undefined;
      listener.onMessage?.({ ...arrival, ...system, timeMs: timeMs ?? arrival.receivedMs, placed });
    }
  }

  #placed(report: Extract<LossReport, { kind: "refused" }>): Extract<MessageLoss, { kind: "refused" }> {
    const [fromMs, toMs] = [report.fromMs, report.toMs].map((ms) => this.clock.place(report.stream, ms));
    return fromMs === undefined || toMs === undefined ? report : { ...report, gap: { fromMs, toMs } };
  }

  #interpret(arrival: Arrival, sample: Decoding): Received {
    if (!sample) return { kind: "raw", ...arrival };
    if (sample instanceof Error) return { ...arrival, kind: "raw", reason: sample.message };
    const { catalog } = sample;
    if (!this.#announced.has(catalog)) {
      this.#announced.add(catalog);
      this.listener.onCatalog?.(catalog, false);
    }
    const stream = (arrival.id ?? (this.#session as Session)).stream;
    if (stream === this.#session?.stream) this.#session.streamedMs[sample.message.index] = sample.aircraftMs;
    // A live value is never old, so its arrival places it better than a stale reading of the clock.
    const liveMs = this.#unreadMs === undefined ? undefined : arrival.receivedMs;
    const timeMs =
      arrival.id && !isUrgent(stream)
        ? this.clock.placeNext(stream, sample.aircraftMs)
        : ((arrival.id ? undefined : liveMs) ?? this.clock.place(bootOf(stream), sample.aircraftMs));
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

function mayBeTyped(payload: Uint8Array): boolean {
  return payload[0] >= Tag.FirstMessage && payload[0] <= Tag.Piece;
}
