/** The public face of the core: `Uint8Array`s, checked arguments, and polling in place of a driver. */

import { type AircraftCore, type AircraftOptions, createAircraft } from "./aircraft.js";
import { createBroadcaster } from "./broadcaster.js";
import { checkOptions, pathsOf, requireBytes, requireInteger, requireName } from "./endpoint-options.js";
import { Port } from "./endpoint-port.js";
import type { Outbox } from "./gdp/outbox.js";
import { createUrgentSender } from "./gdp/urgent-sender.js";
import { Ground } from "./ground.js";
import { Parity, protect } from "./kernels/reed-solomon.js";
import { createAvoider } from "./link/avoid.js";
import { correctingDeframer } from "./link/corrector.js";
import { assumedAirRate, createBudget } from "./link/duty-cycle.js";
import { downMsOf } from "./link/session.js";
import { Feature, Limit, Sequence, Timing, Wire } from "./link/wire.js";
import { Listener } from "./listener.js";
import { RateMeter } from "./path/meters.js";
import { type LinkTiming, roughTiming } from "./path/timing.js";
import type { Platform } from "./platform.js";
import { problemOf, stateOf } from "./session/diagnosis.js";
import { NEIGHBOUR_MEMORY_MS } from "./session/field.js";
import type { Link, LinkOptions } from "./session/link.js";
import { nameFromWire, nameToWire } from "./session/name.js";
import type { Station, StationOptions } from "./station.js";
import { createTwoPathAircraft, type TwoPathCore } from "./two-path-aircraft.js";
import type {
  AircraftClock,
  EndpointOptions,
  LinkProblem,
  LinkStatus,
  LossReport,
  MessageId,
  PathOptions,
  PathStatus,
  SessionInfo,
} from "./types.js";
import { createV8Check, toBytes, toText, v8Platform } from "./v8-platform.js";

/** Covers a late timer, and is the most that a command waits behind bytes written early. */
const LEAD_MS = 2;
/** The ground's pieces are short, since commands wait behind them. */
const GROUND_PIECE_BYTES = 40;
const AIRCRAFT_PIECE_BYTES = 112;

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
  private readonly aircraft: (AircraftCore & Partial<TwoPathCore>) | undefined;
  private readonly station: Station | undefined;
  private readonly ports: Port[];
  private readonly goodput = new RateMeter();
  private readonly totals = {
    wdpSent: 0,
    wdpDelivered: 0,
    gdpAccepted: 0,
    gdpDelivered: 0,
    sessions: 0,
  };
  private nowMs: number | undefined;
  /** Callbacks wait here until the core is done, so that they may call back in, or throw. */
  private calls: (() => void)[] = [];
  private calling = false;
  /** Deliveries that the streams have counted and whose callbacks still wait. */
  private undeliveredReceipts = 0;

  constructor(given: EndpointOptions | (Omit<EndpointOptions, "baud"> & { paths: readonly PathOptions[] })) {
    const options = given as EndpointOptions;
    checkOptions(options);
    this.options = options;
    this.ports = pathsOf(options).map((path) => new Port(path, () => this.nowMs ?? 0));
    if (options.role === "aircraft") this.aircraft = this.createAircraft();
    else this.station = this.createStation();
    const { aircraft, station } = this;
    const links = station instanceof Ground ? station.paths.map(({ link }) => link) : aircraft?.links_;
    for (const [path, port] of this.ports.entries()) port.link = links?.[path] ?? this.link;
  }

  /** Sends up to 128 bytes now or never. False: there is no session, or the channel is given over 1,000 a second. */
  sendWdp(channel: number, payload: Uint8Array, nowMs: number): boolean {
    requireInteger("a WDP channel", channel ?? Number.NaN, 0, Limit.Channels - 1);
    requireBytes("a WDP message", payload, 0, Limit.WdpBytes);
    this.setTime(nowMs);
    const text = toText(payload);
    // A broadcast begins at the first poll, which a caller need not have made yet.
    if (this.options.broadcast && !this.aircraft?.sessionName_) this.ports[0].pump();
    const taken =
      this.station instanceof Ground
        ? this.station.sendWdp(channel, text)
        : (this.aircraft?.link_ ?? this.link).sendWdp_(channel, text);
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

  /** Takes any bytes from the path's UART, cut anywhere. Callbacks run before it returns. */
  receive(bytes: Uint8Array, nowMs: number, path = 0): void {
    requireBytes("received data", bytes);
    const { station } = this;
    const port = this.portOf(path);
    this.setTime(nowMs);
    port.receive(bytes, station ? (text) => station.receive(text, path) : port.link.receive_);
    this.runCalls();
  }

  /** The bytes to write to the path's UART now. They are already paced. */
  poll(nowMs: number, path = 0): Uint8Array | undefined {
    const port = this.portOf(path);
    this.setTime(nowMs);
    port.pump();
    this.runCalls();
    return port.takeOutput();
  }

  /** When `poll` next has work, on any path: poll them all then. Ask again after any call. */
  nextPollMs(): number {
    return Math.max(Math.min(this.ports[0].dueMs, this.ports[1]?.dueMs ?? Infinity), this.nowMs ?? 0);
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
    const { options, link } = this.ports.find((port) => port.link === this.link) as Port;
    return session?.radio.timing() ?? roughTiming(options.baud / 10, link.session_.turnMs_, seenRate);
  }

  status(nowMs: number): LinkStatus {
    const { aircraft, station, options, totals } = this;
    const link = this.link.session_;
    const ground = station instanceof Ground ? station : undefined;
    const session = ground?.session;
    const backlogBytes = aircraft
      ? aircraft.outbox_.held_() + (aircraft.urgent_?.held_.length ?? 0)
      : (ground?.queue.heldBytes ?? 0);
    const paths = this.ports.map((port, path) => this.pathStatus(port, path, nowMs));
    const used = paths[this.ports.findIndex((port) => port.link === this.link)];
    const { state } = used;
    const sum = (count: (port: Port) => number): number =>
      this.ports.reduce((total, port) => total + count(port), 0);

    // Every tick asks for this, and a spread in the literal would make it many times dearer.
    const status: LinkStatus = {
      state,
      problem:
        used.problem === "silence"
          ? (paths.find(({ problem }) => problem !== "silence")?.problem ?? "silence")
          : used.problem,
      silentMs: used.silentMs,
      turnMs: used.turnMs,
      radio: used.radio,
      roundTripMs: used.roundTripMs,
      downlinkLoss: used.downlinkLoss,
      uplinkLoss: used.uplinkLoss,
      telemetryStalled: state === "up" && (ground?.isStalled(nowMs) ?? false),
      aircraftName: station ? nameFromWire(station.field.own?.name) : options.name,
      wantedName: nameFromWire(station?.field.wanted),
      otherAircraft: station?.field.others(station.freshMs, nowMs) ?? [],
      otherStation:
        ground?.paths.some(({ greeter }) => nowMs - greeter.otherStationMs < NEIGHBOUR_MEMORY_MS) ?? false,
      broadcast: station instanceof Listener ? station.broadcast : options.broadcast === true,
      clockRate: ground
        ? session?.radio.clock.rate
        : station
          ? station.aircraftClock(nowMs)?.rate
          : link.clockRate_,
      wdpInDoubt: session?.radio.clock.doubtful ?? false,
      backlogBytes,
      aircraftBacklogBytes: station ? session?.status?.backlogBytes : backlogBytes,
      aircraftReportAgeMs: session?.status && nowMs - session.statusMs,
      aircraftOverflows: session?.status?.overflows,
      goodputBytesPerSecond: this.goodput.bytesPerSecond(nowMs),
      downlinkRateBytesPerSecond: session?.radio.told.rate,
      downlinkFrameBytes: session?.radio.told.frameBytes,
      counters: {
        wdpSent: totals.wdpSent,
        wdpDelivered: totals.wdpDelivered,
        gdpAccepted: totals.gdpAccepted,
        gdpDelivered: totals.gdpDelivered,
        sessions: totals.sessions,
        bytesSent: sum((port) => port.link.line_.bytesSent_()),
        bytesReceived: sum((port) => port.bytesReceived),
        framesReceived: sum((port) => port.link.session_.accepted_),
        framesRejected: sum((port) => port.link.session_.rejected_),
        wdpDiscarded: sum((port) => port.link.session_.discarded_),
        gdpBytesResent: sum((port) => port.link.session_.resentBytes_),
      },
    };
    if (options.broadcast && !this.airBytesPerSecond)
      status.assumedAirBytesPerSecond = assumedAirRate(pathsOf(options)[0].baud);
    if (paths.length > 1) status.paths = paths;
    return status;
  }

  private get airBytesPerSecond(): number | undefined {
    return this.options.airBytesPerSecond ?? pathsOf(this.options)[0].dutyCycle?.airBytesPerSecond;
  }

  /** That of the path in use. */
  private get link(): Link {
    return (this.station?.link ?? this.aircraft?.used_ ?? this.aircraft?.link_) as Link;
  }

  private pathStatus(port: Port, index: number, nowMs: number): PathStatus {
    const { station, options } = this;
    const { link } = port;
    const { heardMs_, turnMs_ } = link.session_;
    const ground = station instanceof Ground ? station : undefined;
    const path = ground?.paths[index];
    const radio = path?.radio;
    const downMs = (path ?? station)?.downMs ?? downMsOf(link.session_);
    const state = options.broadcast ? "up" : stateOf(path?.silentSinceMs ?? heardMs_, nowMs, downMs);
    const isLeftOut = ground?.session && !ground.session.paired && !radio && ground.path.isUp(nowMs);
    const upProblem = radio?.unheard ? "one-way" : undefined;
    const isUp = state === "up" && (station || options.broadcast);
    return {
      state,
      problem: isUp ? upProblem : isLeftOut ? "one-radio" : this.problem(port, nowMs, downMs),
      silentMs: Number.isFinite(heardMs_) ? nowMs - heardMs_ : undefined,
      turnMs: turnMs_,
      radio: radio?.findings(),
      roundTripMs: radio?.path.delay.roundTripMs,
      downlinkLoss: radio?.path.loss.down.value,
      uplinkLoss: radio?.path.loss.up.value,
      bytesSent: link.line_.bytesSent_(),
      bytesReceived: port.bytesReceived,
      inUse: link === this.link && state !== "connecting",
      paid: port.options.paid === true,
    };
  }

  /** What greetings say outweighs the noise around them, but hearing oneself or one's own aircraft outweighs others. */
  private problem({ link, strays }: Port, nowMs: number, downMs: number): LinkProblem | undefined {
    const stray = problemOf(strays, link.session_.heardMs_, nowMs, downMs);
    const named = this.station?.field.problem(this.link.session_.heardMs_, nowMs);
    return !named || (named === "other-aircraft" && (stray === "echo" || stray === "one-way"))
      ? stray
      : named;
  }

  private portOf(path: number): Port {
    requireInteger("path", path, 0, this.ports.length - 1);
    return this.ports[path];
  }

  /** Spares a caller who offers messages to a full backlog the cost of converting each. */
  private offer(outbox: Outbox, payload: Uint8Array): boolean {
    const held = outbox.held_();
    const hopeless =
      held > 0 && held + payload.length >= (this.options.backlogBytes ?? Limit.DefaultBacklogBytes);
    return !(outbox.full_ && hopeless) && outbox.send_(toText(payload));
  }

  /** For each port. */
  private linkOptions(pieceBytes: number): LinkOptions[] {
    const { key, encrypt, wdpMaxAgeMs } = this.options;
    const check = createV8Check(key, encrypt);
    return this.ports.map(({ options: { baud, avoidBytes, dutyCycle } }) => ({
      baud_: baud,
      check_: check,
      pieceBytes_: Math.max(pieceBytes, Math.floor(baud / 2000)),
      leadMs_: LEAD_MS,
      onWdp_: (channel, payload) => this.calls.push(() => this.deliverWdp(channel, payload)),
      avoid_: avoidBytes?.length ? createAvoider(avoidBytes) : undefined,
      wdpMaxAgeMs_: wdpMaxAgeMs,
      budget_: dutyCycle && createBudget(dutyCycle),
    }));
  }

  private createStation(): Station {
    const counted = (call: () => void): void => {
      this.undeliveredReceipts++;
      this.calls.push(() => {
        this.undeliveredReceipts--;
        call();
      });
    };
    const { name, role } = this.options;
    const options: StationOptions = {
      wanted: name && nameToWire(name),
      resume: this.options.resume ?? [],

      onGdp: (payload, id) => counted(() => this.deliverGdp(payload, id)),
      onLoss: (report) => counted(() => this.deliverLoss(report)),
      onFile: (notice) => this.calls.push(() => this.options.onFile?.(toBytes(notice))),
      onSession: (session) => this.calls.push(() => this.deliverSession(session)),
    };
    const paths = this.linkOptions(GROUND_PIECE_BYTES).map((link, path) => {
      const driver = this.ports[path];
      const random = this.options.random ?? secureRandom;
      return {
        driver,
        options: { ...link, random, paid: driver.options.paid === true, onStray: driver.noteStray },
      };
    });
    if (role === "listener")
      return new Listener(correcting(Parity.MaxStrength), paths[0].driver, {
        ...paths[0].options,
        ...options,
      });
    return new Ground(paths, {
      ...options,
      backlogBytes: this.options.backlogBytes ?? Limit.DefaultBacklogBytes,
      durable: this.options.durable ?? false,
      onAbandoned: (messages) => this.calls.push(() => this.deliverLoss({ kind: "possibly-lost", messages })),
    });
  }

  private createAircraft(): AircraftCore {
    const { name, encrypt, bootCount, broadcast = false } = this.options;
    const frameGapMs = 1000 / (this.options.maxFramesPerSecond ?? Infinity);
    const platform = correcting(Parity.MaxUplinkStrength);
    const options: Omit<AircraftOptions, keyof LinkOptions | "onStray_"> = {
      name_: name && nameToWire(name),
      backlogBytes_: this.options.backlogBytes ?? Limit.DefaultBacklogBytes,
      windowBytes_: Sequence.Behind,
      maxBlocks_: Sequence.Behind / 32,
      maxFrameBytes_: Limit.MaxDownlinkFrameBytes,
      frameGapMs_: frameGapMs,
      airBytesPerSecond_: this.airBytesPerSecond,
      features_: Feature.Urgent,
      random_: this.options.random ?? secureRandom,
      // Nothing else would keep the nonces of two boots apart, if `random` repeats.
      bootCount_: bootCount ?? (encrypt && broadcast ? secureRandom() * 2 ** 32 : undefined),

      onGdp_: (payload, stream, index) => this.calls.push(() => this.deliverGdp(payload, { stream, index })),
      onLoss_: (report) => this.calls.push(() => this.deliverLoss(report)),
      onSession_: () => {
        for (const port of this.ports) port.strays.sinceMs_ = port.now_();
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
    };
    const setups = this.linkOptions(AIRCRAFT_PIECE_BYTES).map((link, path) => ({
      platform_: platform,
      driver_: this.ports[path],
      options_: { ...link, ...options, onStray_: this.ports[path].noteStray },
    }));
    const core =
      setups.length > 1
        ? createTwoPathAircraft(setups)
        : (broadcast ? createBroadcaster : createAircraft)(platform, this.ports[0], setups[0].options_);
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
  private setTime(nowMs: number): void {
    if (!Number.isFinite(nowMs)) throw new TypeError(`nowMs must be a finite number, not ${String(nowMs)}`);
    if (this.nowMs !== undefined && nowMs < this.nowMs - Timing.DownMs) {
      throw new RangeError(
        `nowMs went back from ${this.nowMs} to ${nowMs}: use a monotonic clock, such as performance.now()`,
      );
    }
    this.nowMs = Math.max(nowMs, this.nowMs ?? nowMs);
  }

  private stationFor(method: string): Station {
    if (this.station) return this.station;
    throw new TypeError(`${method} is only for the ground's endpoint, or a listener's`);
  }
}
