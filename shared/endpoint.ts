/** The public face of the core: `Uint8Array`s, checked arguments, and polling in place of a driver. */

import { type AircraftCore, createAircraft } from "./aircraft.js";
import { createBroadcaster } from "./broadcaster.js";
import { checkOptions, requireBytes, requireInteger, requireName } from "./endpoint-options.js";
import type { Outbox } from "./gdp/outbox.js";
import { createUrgentSender } from "./gdp/urgent-sender.js";
import { Ground } from "./ground.js";
import { Parity, protect } from "./kernels/reed-solomon.js";
import { createAvoider } from "./link/avoid.js";
import { correctingDeframer } from "./link/corrector.js";
import { createBudget } from "./link/duty-cycle.js";
import { downMsOf } from "./link/session.js";
import { Feature, Limit, Sequence, Timing, Wire } from "./link/wire.js";
import { Listener } from "./listener.js";
import { RateMeter } from "./path/meters.js";
import { type LinkTiming, roughTiming } from "./path/timing.js";
import type { Driver, Platform } from "./platform.js";
import { createStrays, noteStray, problemOf, stateOf } from "./session/diagnosis.js";
import { NEIGHBOUR_MEMORY_MS } from "./session/field.js";
import type { Link, LinkOptions } from "./session/link.js";
import { nameFromWire, nameToWire } from "./session/name.js";
import type { Station, StationOptions } from "./station.js";
import type {
  AircraftClock,
  EndpointOptions,
  LinkProblem,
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
const LONGEST_WAIT_MS = 60_000;
const RECEIVE_STEP_BYTES = 512;
/** This many bytes without a valid frame count as noise, delimiter or not. */
const NOISE_BYTES = 128;

function secureRandom(): number {
  return crypto.getRandomValues(new Uint32Array(1))[0] / 2 ** 32;
}

function correcting(maxStrength: number): Platform {
  return {
    ...v8Platform,
    protect_: protect,
    correct_: correctingDeframer({ maxStrength: () => maxStrength }),
  };
}

/** One end of a link. It does no I/O and reads no clock: the caller brings bytes and the time. */
export class Endpoint {
  private readonly options: EndpointOptions;
  /** One of the two. */
  private readonly aircraft: AircraftCore | undefined;
  private readonly station: Station | undefined;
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
    if (options.role === "aircraft") {
      this.aircraft = this.createAircraft(driver);
      this.link = this.aircraft.link_;
    } else {
      this.station = this.createStation(driver);
      this.link = this.station.link;
    }
  }

  /** Sends up to 128 bytes now or never. False: there is no session, or the channel is given over 1,000 a second. */
  sendWdp(channel: number, payload: Uint8Array, nowMs: number): boolean {
    requireInteger("a WDP channel", channel ?? Number.NaN, 0, Limit.Channels - 1);
    requireBytes("a WDP message", payload, 0, Limit.WdpBytes);
    this.setTime(nowMs);
    const text = toText(payload);
    // A broadcast begins at the first poll, which a caller need not have made yet.
    if (this.options.broadcast && !this.aircraft?.sessionName_) this.pump(this.nowMs as number);
    const taken =
      this.station instanceof Ground
        ? this.station.sendWdp(channel, text)
        : this.link.sendWdp_(channel, text);
    if (taken) this.totals.wdpSent++;
    return taken;
  }

  /** Sends 1 to 1024 bytes, once and in order. False: the backlog is full, and nothing was taken. */
  sendGdp(payload: Uint8Array, nowMs: number): boolean {
    requireBytes("a GDP message", payload, 1, Limit.GdpBytes);
    this.setTime(nowMs);
    const { station, aircraft } = this;
    const taken = aircraft
      ? this.offer(aircraft.outbox_, payload)
      : station instanceof Ground && station.queue.add(payload);
    if (taken) this.totals.gdpAccepted++;
    if (taken && station) this.link.line_.wake_();
    return taken;
  }

  /**
   * Aircraft: sends 1 to 1024 bytes ahead of the backlog, once and in order among urgent messages. False: their own
   * room is full, and nothing was taken. A broadcast sends them as `sendGdp` does.
   */
  sendUrgent(payload: Uint8Array, nowMs: number): boolean {
    if (!this.aircraft) throw new TypeError("sendUrgent is only for the aircraft's endpoint");
    const urgent = this.aircraft.urgent_;
    if (!urgent) return this.sendGdp(payload, nowMs);
    requireBytes("an urgent message", payload, 1, Limit.GdpBytes);
    this.setTime(nowMs);
    const taken = urgent.send_(toText(payload));
    if (taken) this.totals.gdpAccepted++;
    return taken;
  }

  /** Ground: takes back this very array, if none of it has been sent. */
  withdrawGdp(payload: Uint8Array): boolean {
    const station = this.stationFor("withdrawGdp");
    return station instanceof Ground && station.queue.withdraw(payload);
  }

  /**
   * Ground or listener: leaves the present aircraft at once, and waits for the one of this name, or without a name
   * for any other. Every GDP message still held is reported as possibly lost, and never goes to the next aircraft.
   */
  switchAircraft(name: string | undefined, nowMs: number): void {
    const station = this.stationFor("switchAircraft");
    requireName(name);
    this.setTime(nowMs);
    const wanted = name === undefined ? name : nameToWire(name);
    if (wanted === undefined || wanted !== station.field.own?.name) station.switchAircraft(wanted);
    this.runCalls();
  }

  /** Takes any bytes from the UART, cut anywhere. Callbacks run before it returns. */
  receive(bytes: Uint8Array, nowMs: number): void {
    requireBytes("received data", bytes);
    this.setTime(nowMs);
    const accepted = this.link.session_.accepted_;
    this.unframedBytes += bytes.length;
    this.totals.bytesReceived += bytes.length;
    for (let at = 0; at < bytes.length; at += RECEIVE_STEP_BYTES) {
      const text = toText(bytes, at, RECEIVE_STEP_BYTES);
      if (this.station) this.station.receive(text);
      else this.link.receive_(text);
    }
    if (this.link.session_.accepted_ !== accepted) this.unframedBytes = 0;
    if (this.unframedBytes > NOISE_BYTES) noteStray(this.strays, "noise", nowMs);
    this.runCalls();
  }

  /** The bytes to write to the UART now. They are already paced. */
  poll(nowMs: number): Uint8Array | undefined {
    this.pump(this.setTime(nowMs));
    this.runCalls();
    const output = this.output;
    this.output = "";
    return output ? toBytes(output) : undefined;
  }

  /** When `poll` next has work. Ask again after any call. */
  nextPollMs(): number {
    return Math.max(this.output ? -Infinity : this.dueMs, this.nowMs ?? 0);
  }

  /** Ground: names all that has been delivered so far, for `commit`. */
  receipt(): number {
    return this.stationFor("receipt").streams.receipt - this.undeliveredReceipts;
  }

  /** Ground, with `durable`: what `receipt` named is stored, and may be acknowledged. */
  commit(receipt: number, nowMs: number): void {
    requireInteger("a receipt", receipt ?? Number.NaN, 0, this.receipt());
    this.setTime(nowMs);
    this.stationFor("commit").streams.commit(receipt);
    this.link.line_.wake_();
  }

  /** Ground: the aircraft's clock now, once a session has shown it. */
  aircraftClock(nowMs: number): AircraftClock | undefined {
    return this.stationFor("aircraftClock").aircraftClock(nowMs);
  }

  /**
   * About how long messages take now. The ground measures it. A listener or an aircraft, and a ground without a
   * session, go by the turn and by what has arrived, and err on the long side.
   */
  timing(nowMs: number): LinkTiming {
    const session = this.station instanceof Ground ? this.station.session : undefined;
    const seenRate = this.goodput.bytesPerSecond(nowMs);
    return (
      session?.radio.timing() ?? roughTiming(this.options.baud / 10, this.link.session_.turnMs_, seenRate)
    );
  }

  status(nowMs: number): LinkStatus {
    const { aircraft, station, options } = this;
    const link = this.link.session_;
    const ground = station instanceof Ground ? station : undefined;
    const session = ground?.session;
    const backlogBytes = aircraft
      ? aircraft.outbox_.held_() + (aircraft.urgent_?.held_.length ?? 0)
      : (ground?.queue.heldBytes ?? 0);
    const downMs = station?.downMs ?? downMsOf(link);
    const state = options.broadcast ? "up" : stateOf(link.heardMs_, nowMs, downMs);
    const upProblem = session?.unheard ? "one-way" : undefined;

    return {
      state,
      problem: state === "up" && (station || options.broadcast) ? upProblem : this.problem(nowMs, downMs),
      silentMs: Number.isFinite(link.heardMs_) ? nowMs - link.heardMs_ : undefined,
      telemetryStalled: state === "up" && (ground?.isStalled(nowMs) ?? false),
      aircraftName: station ? nameFromWire(station.field.own?.name) : options.name,
      wantedName: nameFromWire(station?.field.wanted),
      otherAircraft: station?.field.others(station.freshMs, nowMs) ?? [],
      otherStation: ground !== undefined && nowMs - ground.greeter.otherStationMs < NEIGHBOUR_MEMORY_MS,
      broadcast: station instanceof Listener ? station.broadcast : options.broadcast === true,
      clockRate: ground
        ? session?.clock.rate
        : station
          ? station.aircraftClock(nowMs)?.rate
          : link.clockRate_,
      turnMs: link.turnMs_,
      wdpInDoubt: session?.clock.doubtful ?? false,
      radio: session?.radio.findings(),
      backlogBytes,
      aircraftBacklogBytes: station ? session?.status?.backlogBytes : backlogBytes,
      aircraftReportAgeMs: session?.status && nowMs - session.statusMs,
      aircraftOverflows: session?.status?.overflows,
      roundTripMs: session?.radio.path.delay.roundTripMs,
      downlinkLoss: session?.radio.path.loss.down.value,
      uplinkLoss: session?.radio.path.loss.up.value,
      goodputBytesPerSecond: this.goodput.bytesPerSecond(nowMs),
      downlinkRateBytesPerSecond: session?.radio.told.rate,
      downlinkFrameBytes: session?.radio.told.frameBytes,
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

  /** What greetings say outweighs the noise around them, but hearing oneself or one's own aircraft outweighs others. */
  private problem(nowMs: number, downMs: number): LinkProblem | undefined {
    const { heardMs_ } = this.link.session_;
    const stray = problemOf(this.strays, heardMs_, nowMs, downMs);
    const named = this.station?.field.problem(heardMs_, nowMs);
    return !named || (named === "other-aircraft" && (stray === "echo" || stray === "one-way"))
      ? stray
      : named;
  }

  private noteStray(problem: LinkProblem | undefined): void {
    if (problem !== "noise") this.unframedBytes = 0;
    if (problem) noteStray(this.strays, problem, this.nowMs ?? 0);
  }

  private pump(timeMs: number): void {
    while (this.dueMs <= timeMs) {
      // A caller that sleeps until `nextPollMs` is never given a time that it cannot sleep to.
      const waitMs = Math.min(this.link.line_.pump_(), LONGEST_WAIT_MS);
      this.dueMs = waitMs > 0 ? timeMs + waitMs + ROUNDING_MS : timeMs;
    }
  }

  /** Spares a caller who offers messages to a full backlog the cost of converting each. */
  private offer(outbox: Outbox, payload: Uint8Array): boolean {
    const held = outbox.held_();
    const hopeless =
      held > 0 && held + payload.length >= (this.options.backlogBytes ?? Limit.DefaultBacklogBytes);
    return !(outbox.full_ && hopeless) && outbox.send_(toText(payload));
  }

  private linkOptions(pieceBytes: number): LinkOptions {
    const { baud, key, avoidBytes, wdpMaxAgeMs, dutyCycle } = this.options;
    return {
      baud_: baud,
      check_: createV8Check(key, this.options.encrypt),
      pieceBytes_: Math.max(pieceBytes, Math.floor(baud / 2000)),
      leadMs_: LEAD_MS,
      onWdp_: (channel, payload) => this.calls.push(() => this.deliverWdp(channel, payload)),
      avoid_: avoidBytes?.length ? createAvoider(avoidBytes) : undefined,
      wdpMaxAgeMs_: wdpMaxAgeMs,
      budget_: dutyCycle && createBudget(dutyCycle),
    };
  }

  private createStation(driver: Driver): Station {
    const counted = (call: () => void): void => {
      this.undeliveredReceipts++;
      this.calls.push(() => {
        this.undeliveredReceipts--;
        call();
      });
    };
    const { name, role } = this.options;
    const options: StationOptions = {
      ...this.linkOptions(GROUND_PIECE_BYTES),
      wanted: name && nameToWire(name),
      resume: this.options.resume ?? [],

      onGdp: (payload, id) => counted(() => this.deliverGdp(payload, id)),
      onLoss: (report) => counted(() => this.deliverLoss(report)),
      onSession: (session) => this.calls.push(() => this.deliverSession(session)),
      onStray: (problem) => this.noteStray(problem),
    };
    if (role === "listener") return new Listener(correcting(Parity.MaxStrength), driver, options);
    return new Ground(driver, {
      ...options,
      backlogBytes: this.options.backlogBytes ?? Limit.DefaultBacklogBytes,
      durable: this.options.durable ?? false,
      random: this.options.random ?? secureRandom,
      onAbandoned: (messages) => this.calls.push(() => this.deliverLoss({ kind: "possibly-lost", messages })),
    });
  }

  private createAircraft(driver: Driver): AircraftCore {
    const { name, broadcast = false } = this.options;
    const frameGapMs = 1000 / (this.options.maxFramesPerSecond ?? Infinity);
    const core = (broadcast ? createBroadcaster : createAircraft)(
      correcting(Parity.MaxUplinkStrength),
      driver,
      {
        ...this.linkOptions(AIRCRAFT_PIECE_BYTES),
        name_: name && nameToWire(name),
        backlogBytes_: this.options.backlogBytes ?? Limit.DefaultBacklogBytes,
        windowBytes_: Sequence.Behind,
        maxBlocks_: Sequence.Behind / 32,
        maxFrameBytes_: Limit.MaxDownlinkFrameBytes,
        frameGapMs_: frameGapMs,
        features_: Feature.Urgent,
        random_: this.options.random ?? secureRandom,
        bootCount_: this.options.bootCount,

        onGdp_: (payload, stream, index) =>
          this.calls.push(() => this.deliverGdp(payload, { stream, index })),
        onLoss_: (report) => this.calls.push(() => this.deliverLoss(report)),
        onSession_: () => {
          this.strays.sinceMs_ = driver.now_();
          this.calls.push(() =>
            this.deliverSession({
              liveStream: core.liveStream_,
              name,
              wireVersion: Wire.Version,
              broadcast,
              features: 0,
            }),
          );
        },
        onStray_: (problem) => this.noteStray(problem),
      },
    );
    if (!broadcast) core.urgent_ = createUrgentSender(v8Platform, core.link_, frameGapMs);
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

  private stationFor(method: string): Station {
    if (this.station) return this.station;
    throw new TypeError(`${method} is only for the ground's endpoint, or a listener's`);
  }
}
