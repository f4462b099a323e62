/** Typed messages over a ground `Endpoint`. Like it, this does no I/O and reads no clock. */

import type { Endpoint } from "../../shared/endpoint.js";
import { Feature } from "../../shared/link/wire.js";
import type { Catalog, MessageInfo, Scalar, Values } from "../../shared/messages/catalog.js";
import type { Definitions, NamesOf } from "../../shared/messages/definitions.js";
import { Bulletin, Size, Tag } from "../../shared/messages/wire.js";
import { roughTiming } from "../../shared/path/timing.js";
import type { LinkStatus, LinkTiming, LossReport, MessageId, SessionInfo } from "../../shared/types.js";
import { textOf } from "./board-text.js";
import { CatalogStore, readPiece } from "./catalog-store.js";
import { decodeReply, encodeMessage, messageNamed, quote } from "./codec.js";
import { CommandTracker, expiryOn, MAX_OPEN_COMMANDS, type Settle, type Uplink } from "./commands.js";
import type { ClockAnchor, CommandOutcome, GroundValues, Outcome, Received } from "./events.js";
import { ParameterCopy } from "./parameters.js";
import { DEFAULT_EXPIRY_MS, hasOwnExpiry, MAX_EXPIRY_MS } from "./parse.js";
import { readPresent } from "./present.js";
import { MessageReceiver, type ReceiverListener } from "./receiver.js";
import { Requester } from "./requests.js";
import type { Restorer } from "./restorer.js";
import { SampleClock } from "./sample-clock.js";
import { Unpacker } from "./unpacker.js";

/** The part of `Endpoint` that the message layer drives. */
interface MessageEndpoint extends Uplink, Pick<Endpoint, "sendWdp" | "status" | "aircraftClock"> {
  /** Without it, waits follow the turn alone. */
  timing?: Endpoint["timing"];
}

export interface MessengerOptions<D extends Definitions = Definitions>
  extends Omit<ReceiverListener, "onMessage" | "onPresent"> {
  /** Its four callbacks must be passed on to the messenger's `handle` methods. */
  endpoint: MessageEndpoint;
  /** The wall clock at the present reading of the monotonic one. */
  wallMs(nowMs: number): number;
  /** After a restart: the `text` of each catalog so far, oldest first. */
  definitions?: readonly string[];
  /** After a restart: what `onAnchor` gave so far, oldest first. */
  anchors?: readonly ClockAnchor[];
  /** The endpoint acknowledges only what is committed. What cannot be decoded by `close` is then left to the next run. */
  durable?: boolean;
  /** The endpoint is a listener. Nothing is sent, and the definitions are awaited for longer. */
  listening?: boolean;
  /** In [0, 1), for repeatable tests. The default is cryptographic. */
  random?: () => number;
  /** Once for every GDP message but a report of refusals, in order, and for every WDP message of the app's. */
  onMessage?(received: Received<D>): void;
  /** A sample that has gone ahead of a backlog. It may come more than once, and comes to `onMessage` in its turn. */
  onPresent?(sample: Extract<Received<D>, { kind: "sample" }>): void;
  onOutcome?(outcome: CommandOutcome): void;
  onAnchor?(anchor: ClockAnchor): void;
  /** All of the aircraft's parameters: once they have been read in a session, and after each change. */
  onParameters?(values: Values): void;
  /** The id of the build that the aircraft runs, once a session. */
  onBuild?(buildId: string): void;
}

/** A longer gap between ticks is a stall of this process, not time in which the aircraft could answer. */
const MAX_TICK_MS = 500;
/** Beyond a round trip, the most by which a fresh estimate of the aircraft's clock is ahead of what is sure. */
const FRESH_DOUBT_MS = 300;
const FRESH_SILENCE_MS = 600;
/** How fast the wait for the aircraft's greeting runs while it may be dropped. */
const DOUBTFUL_PACE = 0.1;
const TOO_SLOW = "this radio is too slow for its expiry; give it a longer expiryMs, or none";

export class MessageLayer<D extends Definitions = Definitions> {
  readonly #options: MessengerOptions<D>;
  readonly #catalogs: CatalogStore;
  readonly #clock: SampleClock;
  readonly #receiver: MessageReceiver;
  readonly #commands: CommandTracker;
  readonly #parameters: ParameterCopy;
  /** What this layer gave the link: it accounts for the loss of these itself. */
  readonly #ownPayloads = new WeakSet<Uint8Array>();
  readonly #uplink: Uplink = {
    sendGdp: (payload, nowMs) => {
      this.#ownPayloads.add(payload);
      return this.#options.endpoint.sendGdp(payload, nowMs);
    },
    withdrawGdp: (payload) => this.#options.endpoint.withdrawGdp(payload),
  };
  #requester: Requester | undefined;
  #stream: number | undefined;
  #build: string | undefined;
  #lastTickMs: number | undefined;
  #nextCommandId = 1;

  /** `restorers` are for the messages that an app packs in a way of its own. */
  constructor(options: MessengerOptions<D>, restorers: readonly Restorer[] = []) {
    this.#options = options;
    this.#catalogs = new CatalogStore(options.definitions);
    this.#clock = new SampleClock(options.anchors);
    const all = [new Unpacker(), ...restorers];
    this.#receiver = new MessageReceiver(this.#catalogs, this.#clock, options as ReceiverListener, all);
    this.#commands = new CommandTracker(this.#uplink, options.random);
    this.#parameters = new ParameterCopy(this.#commands, (values) => options.onParameters?.(values));
  }

  /** The connected aircraft's definitions, once they have arrived. */
  get catalog(): Catalog | undefined {
    return this.#receiver.catalog;
  }

  /** The connected aircraft's parameters, once they have been read. */
  get parameters(): Values | undefined {
    return this.#parameters.values;
  }

  /** The id of the build that the connected aircraft runs, if it has given one. */
  get build(): string | undefined {
    return this.#build;
  }

  /** True while GDP messages wait here. A durable ground must not take a receipt for them yet. */
  get holding(): boolean {
    return this.#receiver.holding;
  }

  handleSession({ liveStream, features }: SessionInfo, nowMs: number): void {
    const cause = liveStream === this.#stream ? "the link restarted" : "the aircraft restarted";
    this.#stream = liveStream;
    this.#build = undefined;
    this.#requester?.withdraw();
    const knowsAhead = (features & (Feature.Urgent | Feature.Present)) !== 0;
    this.#requester = new Requester(this.#uplink, this.#catalogs, this.#commands, knowsAhead);
    this.#parameters.beginSession();
    this.#receiver.beginSession(liveStream, (features & Feature.Typed) !== 0);
    this.#commands.abandon(cause, nowMs);
  }

  handleGdp(payload: Uint8Array, id: MessageId, nowMs: number): void {
    if (id.stream === this.#stream && readPiece(payload)) this.#requester?.notePieceInStream(nowMs);
    else this.#requester?.noteMessage();
    this.#receiver.takeGdp({ payload, id, receivedMs: this.#options.wallMs(nowMs) });
  }

  handleWdp(channel: number, payload: Uint8Array, nowMs: number): void {
    const isBulletin = channel === Bulletin.Channel;
    const piece = isBulletin ? readPiece(payload) : undefined;
    const isTyped = this.#receiver.greetedId !== undefined;
    // A listener may hear it before the aircraft's greeting.
    const present = isBulletin && (isTyped || this.#options.listening) && readPresent(payload);
    if (present) {
      this.#receiver.takePresent(present, this.#options.wallMs(nowMs));
    } else if (piece) {
      this.#requester?.notePiece(piece, nowMs);
      if (piece.index === Bulletin.GreetingPiece && piece.text && !this.#build) {
        this.#build = piece.text;
        this.#options.onBuild?.(piece.text);
      }
      this.#receiver.takeLivePiece(piece);
    } else if (isBulletin && isTyped && payload[0] === Tag.Command) {
      this.#commands.answer(payload, nowMs);
    } else if (isBulletin && isTyped && payload[0] === Tag.Fault) {
      this.#options.onProblem?.(`the aircraft did not send a message: ${textOf(payload.subarray(1))}`);
    } else {
      this.#requester?.noteMessage();
      this.#receiver.takeWdp({ payload, channel, receivedMs: this.#options.wallMs(nowMs) });
    }
  }

  handleLoss(report: LossReport, _nowMs: number): void {
    if (report.kind !== "possibly-lost") {
      this.#receiver.takeLoss(report);
      return;
    }
    const messages = report.messages.filter((payload) => !this.#ownPayloads.has(payload));
    if (messages.length > 0) this.#receiver.takeLoss({ ...report, messages });
  }

  /** How long things take on the link now. */
  timing(nowMs: number): LinkTiming {
    const { endpoint } = this.#options;
    return endpoint.timing?.(nowMs) ?? roughTiming(Infinity, endpoint.status(nowMs).turnMs);
  }

  /** Call about every 50 ms, and poll the endpoint afterwards. */
  tick(nowMs: number): void {
    const status = this.#options.endpoint.status(nowMs);
    const timing = this.timing(nowMs);
    const isUp = status.state === "up";
    const elapsedMs = Math.min(nowMs - (this.#lastTickMs ?? nowMs), MAX_TICK_MS);
    this.#lastTickMs = nowMs;
    // A broadcast has no backlog to wait with, and its clock is read only at its beacons.
    this.#receiver.noteClock(isUp && (this.#readClocks(status, nowMs) || status.broadcast));
    // The greeting comes by WDP.
    const pace = status.wdpInDoubt && !this.#receiver.greetedId ? DOUBTFUL_PACE : 1;
    this.#receiver.elapse(isUp ? pace * elapsedMs : 0, timing);
    if (this.#options.listening) return;
    this.#commands.expire(timing, nowMs);
    if (isUp && this.catalog) this.#parameters.tick(this.catalog, nowMs);
    this.dispatch(nowMs);
    if (isUp) this.#requester?.tick(status, timing, nowMs);
  }

  /** Gives a command and returns its id. Unless this throws, exactly one `onOutcome` follows, later. */
  command<Name extends NamesOf<D, "command">>(
    name: Name,
    values: GroundValues<D, Name>,
    nowMs: number,
    options: { expiryMs?: number } = {},
  ): number {
    const [catalog, message] = this.#find("command", name);
    const payload = encodeMessage(catalog, message, values);
    const expiryMs = options.expiryMs ?? this.#expiryOf(message, payload.length, nowMs);
    return this.#give({ name, values: { ...values } as Values }, payload, expiryMs, nowMs, (_, reply) => {
      try {
        return reply && { reply: decodeReply(message, reply) };
      } catch (error) {
        return { reason: (error as Error).message };
      }
    });
  }

  /** The expiry that a short command gets now, unless its caller gives one. */
  expiryOf(name: string, nowMs: number): number {
    const message = this.catalog?.messages.find((each) => each.name === name);
    return this.#expiryOf(message, Size.Head, nowMs);
  }

  /** As `command`. The outcome's name is "set" and the parameter's. */
  setParameter(name: string, value: Scalar, nowMs: number): number {
    const [payload, finish] = this.#parameters.prepare(this.#catalogFor(name), name, value);
    const expiryMs = this.#expiryOf(undefined, payload.length, nowMs);
    return this.#give({ name: `set ${name}`, values: { [name]: value } }, payload, expiryMs, nowMs, finish);
  }

  /** Sends a control now or never. Returns false while there is no session. */
  control<Name extends NamesOf<D, "control">>(
    name: Name,
    values: GroundValues<D, Name>,
    nowMs: number,
  ): boolean {
    const [catalog, message] = this.#find("control", name);
    const channel = catalog.messages.filter(({ kind }) => kind === "control").indexOf(message);
    return this.#options.endpoint.sendWdp(channel, encodeMessage(catalog, message, values), nowMs);
  }

  /** Settles every open command. What cannot be decoded yet is passed on raw, unless the aircraft will send it again. */
  close(nowMs: number): void {
    this.#receiver.release(this.#options.durable && !this.#options.listening ? "decodable" : "all");
    this.#commands.abandon("the ground station closed", nowMs);
  }

  /** A command that has no id and no `onOutcome`. False if too many are open; otherwise `settle` follows, once. */
  protected queueCommand(
    name: string,
    values: Values,
    nowMs: number,
    expiresMs: number,
    settle: Settle,
  ): boolean {
    if (this.#commands.isFull) return false;
    this.#add(encodeMessage(...this.#find("command", name), values), nowMs, expiresMs, settle);
    return true;
  }

  /** Commands stay here while the link is bad: one that never left is known not to have run. */
  protected dispatch(nowMs: number): void {
    const { endpoint } = this.#options;
    const { state, problem } = endpoint.status(nowMs);
    const clock = state === "up" && !problem ? endpoint.aircraftClock(nowMs) : undefined;
    if (clock) this.#commands.dispatch(clock, nowMs);
  }

  /** If the command had less time than this radio takes, its outcome says so. */
  #add(payload: Uint8Array, nowMs: number, expiresMs: number, settle: Settle): void {
    const takesMs = this.timing(nowMs).upMs(Size.CommandEnvelope + payload.length);
    const advice = expiresMs - nowMs < takesMs ? TOO_SLOW : undefined;
    this.#commands.add(payload, expiresMs, (outcome, reason, atMs, reply) =>
      settle(outcome, outcome === "expired" ? (advice ?? reason) : reason, atMs, reply),
    );
  }

  #expiryOf(message: MessageInfo | undefined, bytes: number, nowMs: number): number {
    if (message && hasOwnExpiry(message)) return message.expiryMs;
    return expiryOn(this.timing(nowMs), bytes, DEFAULT_EXPIRY_MS);
  }

  /** `finish` runs before the outcome is told, and may add to it. */
  #give(
    given: Pick<CommandOutcome, "name" | "values">,
    payload: Uint8Array,
    expiryMs: number,
    nowMs: number,
    finish: (outcome: Outcome, reply?: Uint8Array) => Partial<CommandOutcome> | undefined,
  ): number {
    if (!(expiryMs >= 1 && expiryMs <= MAX_EXPIRY_MS)) {
      throw new RangeError(`expiryMs is ${expiryMs}, outside 1 to ${MAX_EXPIRY_MS}`);
    }
    if (this.#commands.isFull) {
      throw new Error(`${MAX_OPEN_COMMANDS} commands are waiting already; wait for their outcomes`);
    }
    const id = this.#nextCommandId++;
    this.#add(payload, nowMs, nowMs + expiryMs, (outcome, reason, atMs, reply) => {
      const more = finish(outcome, reply);
      this.#options.onOutcome?.({ id, ...given, outcome, reason, elapsedMs: atMs - nowMs, ...more });
    });
    this.dispatch(nowMs);
    return id;
  }

  #catalogFor(name: string): Catalog {
    const { catalog } = this;
    if (this.#options.listening) throw new Error(`cannot send ${quote(name)}: this station only listens`);
    if (!catalog) throw new Error(`cannot send ${quote(name)}: the aircraft has not given its definitions`);
    return catalog;
  }

  #find(kind: "command" | "control", name: string): [Catalog, MessageInfo] {
    const catalog = this.#catalogFor(name);
    return [catalog, messageNamed(catalog.messages, kind, name)];
  }

  /** False if there is no reading, or only one that is carried on from before an outage. */
  #readClocks(status: LinkStatus, nowMs: number): boolean {
    const clock = this.#options.endpoint.aircraftClock(nowMs);
    if (!clock || this.#stream === undefined || !this.#receiver.greetedId) return false;
    const doubtMs = (clock.ms - clock.earliestMs) | 0;
    const isFresh =
      doubtMs <= FRESH_DOUBT_MS + (status.roundTripMs ?? 0) + status.turnMs &&
      (status.silentMs ?? 0) <= FRESH_SILENCE_MS + status.turnMs;
    if (!isFresh && this.#clock.knows(this.#stream)) return false;
    const anchor = { stream: this.#stream, aircraftMs: clock.ms, wallMs: this.#options.wallMs(nowMs) };
    if (this.#clock.observe(anchor)) this.#options.onAnchor?.(anchor);
    return true;
  }
}
