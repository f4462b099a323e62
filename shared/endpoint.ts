/** The public face of the core: `Uint8Array`s, checked arguments, and polling in place of a driver. */

import { RateMeter } from "./adaptation/meters.js";
import { type AircraftCore, createAircraft } from "./aircraft.js";
import { checkOptions, requireBytes, requireInteger } from "./endpoint-options.js";
import type { Outbox } from "./gdp/outbox.js";
import { Ground } from "./ground.js";
import { createAvoider } from "./link/avoid.js";
import type { Link, LinkOptions } from "./link/link.js";
import { Limit, Sequence, Timing } from "./link/wire.js";
import type { Driver } from "./platform.js";
import { createStrays, noteStray, problemOf, stateOf } from "./session/diagnosis.js";
import type {
  AircraftClock,
  EndpointOptions,
  LinkStatus,
  LossReport,
  MessageId,
  SessionInfo,
} from "./types.js";
import { createV8Check, toBytes, toText, v8Platform } from "./v8-platform.js";

/** Covers a late timer, and is the most that a command waits behind bytes written early. */
const LEAD_MS = 2;
/** The ground's pieces are short, since commands wait behind them. */
const GROUND_PIECE_BYTES = 40;
const AIRCRAFT_PIECE_BYTES = 112;
/** Keeps a wait from rounding to nothing on a clock that reads in the trillions. */
const ROUNDING_MS = 0.001;
const RECEIVE_STEP_BYTES = 512;
/** This many bytes without a valid frame count as noise, delimiter or not. */
const NOISE_BYTES = 64;

function secureRandom(): number {
  return crypto.getRandomValues(new Uint32Array(1))[0] / 2 ** 32;
}

/** One end of a link. It does no I/O and reads no clock: the caller brings bytes and the time. */
export class Endpoint {
  private readonly options: EndpointOptions;
  private readonly core: Ground | AircraftCore;
  private readonly link: Link;
  private readonly strays = createStrays();
  private readonly goodput = new RateMeter();
  private readonly totals = {
    bytesReceived: 0,
    wdpSent: 0,
    wdpDelivered: 0,
    gdpAccepted: 0,
    gdpDelivered: 0,
    sessions: 0,
  };
  private nowMs: number | undefined;
  private dueMs = -Infinity;
  private output = "";
  private unframedBytes = 0;
  /** Callbacks wait here until the core is done, so that they may call back in, or throw. */
  private calls: (() => void)[] = [];
  private calling = false;
  /** Deliveries that the streams have counted and whose callbacks still wait. */
  private undeliveredReceipts = 0;

  constructor(options: EndpointOptions) {
    checkOptions(options);
    this.options = options;
    const driver: Driver = {
      now_: () => this.nowMs ?? 0,
      write_: (bytes) => {
        this.output += bytes;
      },
      wake_: () => {
        this.dueMs = -Infinity;
      },
    };
    this.core = options.role === "ground" ? this.createGround(driver) : this.createAircraft(driver);
    this.link = this.core instanceof Ground ? this.core.link : this.core.link_;
  }

  /** Sends up to 128 bytes now or never. False: there is no session, or the channel is given over 1,000 a second. */
  sendWdp(channel: number, payload: Uint8Array, nowMs: number): boolean {
    requireInteger("a WDP channel", channel ?? Number.NaN, 0, Limit.Channels - 1);
    requireBytes("a WDP message", payload, 0, Limit.WdpBytes);
    this.setTime(nowMs);
    const text = toText(payload);
    const taken =
      this.core instanceof Ground ? this.core.sendWdp(channel, text) : this.link.sendWdp_(channel, text);
    if (taken) this.totals.wdpSent++;
    return taken;
  }

  /** Sends 1 to 1024 bytes, once and in order. False: the backlog is full, and nothing was taken. */
  sendGdp(payload: Uint8Array, nowMs: number): boolean {
    requireBytes("a GDP message", payload, 1, Limit.GdpBytes);
    this.setTime(nowMs);
    const taken =
      this.core instanceof Ground ? this.core.queue.add(payload) : this.offer(this.core.outbox_, payload);
    if (taken) this.totals.gdpAccepted++;
    if (taken && this.core instanceof Ground) this.link.line_.wake_();
    return taken;
  }

  /** Ground: takes back this very array, if none of it has been sent. */
  withdrawGdp(payload: Uint8Array): boolean {
    return this.ground("withdrawGdp").queue.withdraw(payload);
  }

  /** Takes any bytes from the UART, cut anywhere. Callbacks run before it returns. */
  receive(bytes: Uint8Array, nowMs: number): void {
    requireBytes("received data", bytes);
    this.setTime(nowMs);
    const accepted = this.link.session_.accepted_;
    this.totals.bytesReceived += bytes.length;
    for (let at = 0; at < bytes.length; at += RECEIVE_STEP_BYTES) {
      const text = toText(bytes.subarray(at, at + RECEIVE_STEP_BYTES));
      if (this.core instanceof Ground) this.core.receive(text);
      else this.link.receive_(text);
    }
    this.unframedBytes = this.link.session_.accepted_ === accepted ? this.unframedBytes + bytes.length : 0;
    if (this.unframedBytes > NOISE_BYTES) noteStray(this.strays, "noise", nowMs);
    this.runCalls();
  }

  /** The bytes to write to the UART now. They are already paced. */
  poll(nowMs: number): Uint8Array | undefined {
    const timeMs = this.setTime(nowMs);
    while (this.dueMs <= timeMs) {
      const waitMs = this.link.line_.pump_();
      this.dueMs = waitMs > 0 ? timeMs + waitMs + ROUNDING_MS : timeMs;
    }
    const output = this.output;
    this.output = "";
    return output ? toBytes(output) : undefined;
  }

  /** When `poll` next has work. Ask again after any call. */
  nextPollMs(): number {
    return Math.max(this.dueMs, this.nowMs ?? 0);
  }

  /** Ground: names all that has been delivered so far, for `commit`. */
  receipt(): number {
    return this.ground("receipt").streams.receipt - this.undeliveredReceipts;
  }

  /** Ground, with `durable`: what `receipt` named is stored, and may be acknowledged. */
  commit(receipt: number, nowMs: number): void {
    requireInteger("a receipt", receipt ?? Number.NaN, 0, this.receipt());
    this.setTime(nowMs);
    this.ground("commit").streams.commit(receipt);
    this.link.line_.wake_();
  }

  /** Ground: the aircraft's clock now, once a session has shown it. */
  aircraftClock(nowMs: number): AircraftClock | undefined {
    return this.ground("aircraftClock").session?.aircraftClock(nowMs);
  }

  status(nowMs: number): LinkStatus {
    const core = this.core;
    const link = this.link.session_;
    const session = core instanceof Ground ? core.session : undefined;
    const backlogBytes = core instanceof Ground ? core.queue.heldBytes : core.outbox_.held_();
    const state = stateOf(link.heardMs_, nowMs);

    return {
      state,
      problem:
        session && state === "up"
          ? session.unheard
            ? "one-way"
            : undefined
          : problemOf(this.strays, link.heardMs_, nowMs),
      silentMs: state === "connecting" ? undefined : nowMs - link.heardMs_,
      backlogBytes,
      aircraftBacklogBytes: core instanceof Ground ? session?.status?.backlogBytes : backlogBytes,
      aircraftReportAgeMs: session?.status && nowMs - session.statusMs,
      aircraftOverflows: session?.status?.overflows,
      roundTripMs: session?.roundTrip.smoothedMs,
      downlinkLoss: session?.downlinkLoss.loss,
      uplinkLoss: session?.uplinkRate.loss.loss,
      goodputBytesPerSecond: this.goodput.bytesPerSecond(nowMs),
      downlinkRateBytesPerSecond: session?.downlink.told.rate,
      downlinkFrameBytes: session?.downlink.told.frameBytes,
      counters: {
        ...this.totals,
        bytesSent: this.link.line_.bytesSent_(),
        framesReceived: link.accepted_,
        framesRejected: link.rejected_,
        wdpDiscarded: link.discarded_,
        gdpBytesResent: link.resentBytes_,
      },
    };
  }

  /** Spares a caller who offers messages to a full backlog the cost of converting each. */
  private offer(outbox: Outbox, payload: Uint8Array): boolean {
    const held = outbox.held_();
    const hopeless =
      held > 0 && held + payload.length >= (this.options.backlogBytes ?? Limit.DefaultBacklogBytes);
    return !(outbox.full_ && hopeless) && outbox.send_(toText(payload));
  }

  private linkOptions(pieceBytes: number): LinkOptions {
    const { baud, key, avoidBytes, wdpMaxAgeMs } = this.options;
    return {
      baud_: baud,
      check_: createV8Check(key),
      pieceBytes_: Math.max(pieceBytes, Math.floor(baud / 2000)),
      leadMs_: LEAD_MS,
      onWdp_: (channel, payload) => this.calls.push(() => this.deliverWdp(channel, payload)),
      avoid_: avoidBytes?.length ? createAvoider(avoidBytes) : undefined,
      wdpMaxAgeMs_: wdpMaxAgeMs ?? Limit.DefaultWdpMaxAgeMs,
    };
  }

  private createGround(driver: Driver): Ground {
    const counted = (call: () => void): void => {
      this.undeliveredReceipts++;
      this.calls.push(() => {
        this.undeliveredReceipts--;
        call();
      });
    };
    return new Ground(driver, {
      ...this.linkOptions(GROUND_PIECE_BYTES),
      backlogBytes: this.options.backlogBytes ?? Limit.DefaultBacklogBytes,
      durable: this.options.durable ?? false,
      resume: this.options.resume ?? [],
      random: this.options.random ?? secureRandom,

      onGdp: (payload, id) => counted(() => this.deliverGdp(payload, id)),
      onLoss: (report) => counted(() => this.deliverLoss(report)),
      onAbandoned: (messages) => this.calls.push(() => this.deliverLoss({ kind: "possibly-lost", messages })),
      onSession: (session) => this.calls.push(() => this.deliverSession(session)),
      onStray: (problem) => noteStray(this.strays, problem, driver.now_()),
    });
  }

  private createAircraft(driver: Driver): AircraftCore {
    const core = createAircraft(v8Platform, driver, {
      ...this.linkOptions(AIRCRAFT_PIECE_BYTES),
      backlogBytes_: this.options.backlogBytes ?? Limit.DefaultBacklogBytes,
      windowBytes_: Sequence.Behind,
      maxBlocks_: Sequence.Behind / 32,
      maxFrameBytes_: Limit.MaxDownlinkFrameBytes,
      frameGapMs_: 1000 / (this.options.maxFramesPerSecond ?? Infinity),
      random_: this.options.random ?? secureRandom,
      bootCount_: this.options.bootCount,

      onGdp_: (payload, stream, index) => this.calls.push(() => this.deliverGdp(payload, { stream, index })),
      onLoss_: (report) => this.calls.push(() => this.deliverLoss(report)),
      onSession_: () => {
        this.strays.sinceMs_ = driver.now_();
        this.calls.push(() => this.deliverSession({ liveStream: core.liveStream_ }));
      },
      onStray_: (problem) => noteStray(this.strays, problem, driver.now_()),
    });
    return core;
  }

  private deliverWdp(channel: number, payload: string): void {
    this.totals.wdpDelivered++;
    this.options.onWdp?.(channel, toBytes(payload));
  }

  private deliverGdp(payload: string, id: MessageId): void {
    this.totals.gdpDelivered++;
    this.goodput.add(payload.length, this.nowMs ?? 0);
    this.options.onGdp?.(toBytes(payload), id);
  }

  private deliverLoss(report: LossReport): void {
    this.options.onLoss?.(report);
  }

  private deliverSession(session: SessionInfo): void {
    this.totals.sessions++;
    this.options.onSession?.(session);
  }

  /** Runs every waiting callback, and then throws the first error that one of them threw. */
  private runCalls(): void {
    if (this.calling || this.calls.length === 0) return;
    const errors: unknown[] = [];
    this.calling = true;
    for (const call of this.calls) {
      try {
        call();
      } catch (error) {
        errors.push(error);
      }
    }
    this.calls = [];
    this.calling = false;
    if (errors.length > 0) throw errors[0];
  }

  /** A time read just before another call's may be given after it, so a small step back counts as none. */
  private setTime(nowMs: number): number {
    if (!Number.isFinite(nowMs)) throw new TypeError(`nowMs must be a finite number, not ${String(nowMs)}`);
    if (this.nowMs !== undefined && nowMs < this.nowMs - Timing.DownMs) {
      throw new RangeError(
        `nowMs went back from ${this.nowMs} to ${nowMs}: use a monotonic clock, such as performance.now()`,
      );
    }
    this.nowMs = Math.max(nowMs, this.nowMs ?? nowMs);
    return this.nowMs;
  }

  private ground(method: string): Ground {
    if (this.core instanceof Ground) return this.core;
    throw new TypeError(`${method} is only for the ground's endpoint`);
  }
}
