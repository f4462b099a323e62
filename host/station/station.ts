/**
 * The ground station without its user interface: a link, typed messages and a recording.
 *
 * - Everything that happens is an entry, given first to the recorder and then to the listeners.
 * - A GDP message is acknowledged only after its entry is synced, and a restart resumes behind the last
 *   one on disk. So the recording holds each exactly once, however the station dies.
 */

import { EventEmitter } from "node:events";
import { Endpoint } from "../../shared/endpoint.js";
import type { Catalog, Values } from "../../shared/messages/catalog.js";
import type { EndpointOptions, SessionInfo } from "../../shared/types.js";
import { errorText } from "../errors.js";
import type { CommandOutcome } from "../messages/events.js";
import { valuesToJson } from "../messages/json.js";
import { Messenger } from "../messages/messenger.js";
import type { Memory } from "../record/entry.js";
import {
  type Entry,
  type EventEntry,
  identityOf,
  type MarkerEntry,
  type OutcomeEntry,
  type StationStatus,
} from "../record/entry.js";
import { type Clock, SYSTEM_CLOCK } from "../transport/clock.js";
import { Driver } from "../transport/driver.js";
import { portStatus } from "../transport/link.js";
import { Committer } from "./committer.js";
import {
  diskNotice,
  incidentNotice,
  LinkWatch,
  lossEntries,
  type Notice,
  openingNotice,
  receivedEntry,
  toBase64,
} from "./entries.js";
import { FlightClock } from "./flight-clock.js";
import { openParts, type StationOptions, type StationParts } from "./open.js";

const TICK_MS = 50;
const STATUS_MS = 1000;
const MAX_MARKER_LENGTH = 500;

export interface SentCommand {
  commandId: number;
  /** Always resolves, with the command's one outcome. */
  outcome: Promise<OutcomeEntry>;
}

/** Listeners run between the link's reads, so they must be quick. */
export class Station extends EventEmitter<{ entry: [Entry] }> {
  private readonly clock: Clock;
  private readonly flightClock: FlightClock;
  private readonly memory: Memory;
  private readonly endpoint: Endpoint;
  private readonly messenger: Messenger;
  private readonly driver: Driver;
  private readonly committer: Committer;
  private readonly linkWatch = new LinkWatch();
  private readonly awaitedOutcomes = new Map<number, (outcome: OutcomeEntry) => void>();
  private lastSampleMs: number | undefined;
  private completeUpToMs: number | undefined;
  private liveStream: number | undefined;
  private nextStatusMs = 0;
  private listenerFailed = false;
  private cancelTick: (() => void) | undefined;
  private closing: Promise<void> | undefined;

  /** Opens the port and the recording, or rejects with the cause. Add listeners, then call `start`. */
  static async open(options: StationOptions): Promise<Station> {
    const parts = await openParts(options);
    try {
      return new Station(parts, options);
    } catch (error) {
      await Promise.allSettled([parts.transport.close(), parts.recorder.abandon()]);
      throw error;
    }
  }

  private constructor(
    private readonly parts: StationParts,
    options: StationOptions,
  ) {
    super();
    const { recorder, transport, carried } = parts;
    this.clock = options.clock ?? SYSTEM_CLOCK;
    this.flightClock = new FlightClock(this.clock.nowMs(), recorder.found.endMs);
    this.memory = carried ?? recorder.found.memory;
    this.endpoint = this.createEndpoint(options);
    this.messenger = this.createMessenger();
    this.driver = new Driver(this.endpoint, transport, this.clock);
    this.committer = new Committer({
      recorder,
      clock: this.clock,
      baud: options.baud,
      begin: () => this.beginCommit(),
      onChange: () => {
        this.tell(diskNotice(this.committer.problem, recorder.droppedCount));
        if (!this.committer.problem) recorder.droppedCount = 0;
      },
    });
  }

  /** The connected aircraft's definitions, once they have arrived. */
  get catalog(): Catalog | undefined {
    return this.messenger.catalog;
  }

  get recordingPath(): string {
    return this.parts.recorder.path;
  }

  /** The present time on the clock of the entries. */
  nowMs(): number {
    return this.flightClock.at(this.clock.nowMs());
  }

  start(): void {
    if (this.cancelTick || this.closing) throw new Error("a station starts only once");
    const { recorder, transport, carried, warning } = this.parts;
    const timeMs = this.nowMs();
    if (carried) this.add({ kind: "carried", timeMs, memory: carried });
    if (warning) this.note("warning", "recording-damaged", warning);
    this.tell(openingNotice(recorder.path, recorder.found));
    for (const command of this.memory.openCommands) {
      const reason = "the ground station stopped before its outcome came";
      this.add({ kind: "outcome", timeMs: this.nowMs(), ...command, outcome: "unknown", reason });
    }
    const tellPort = (): void => {
      if (transport.problem) this.note("error", "port-lost", `No port: ${transport.problem}`);
      else this.note("info", "port-open", `Opened ${transport.name}`);
    };
    tellPort();
    this.driver.start(tellPort);
    this.tick();
  }

  status(): StationStatus {
    const { transport, recorder } = this.parts;
    const { path, sizeBytes } = recorder;
    return {
      ...portStatus(transport, this.endpoint.status(this.clock.nowMs())),
      port: transport.name,
      recording: { path, sizeBytes, problem: this.committer.problem, completeUpToMs: this.completeUpToMs },
    };
  }

  /** Throws, sending nothing, for an unknown name or a value out of range. */
  sendCommand(name: string, values: Values = {}, options: { expiryMs?: number } = {}): SentCommand {
    const id = this.messenger.command(name, values, this.beginSend(), options);
    const commandId = this.memory.lastCommandId + id;
    const outcome = new Promise<OutcomeEntry>((resolve) => this.awaitedOutcomes.set(id, resolve));
    this.add({ kind: "command", timeMs: this.nowMs(), commandId, name, values: valuesToJson(values) });
    return { commandId, outcome };
  }

  /** Throws as `sendCommand` does. False while there is no session. */
  sendControl(name: string, values: Values): boolean {
    const sent = this.messenger.control(name, values, this.beginSend());
    if (sent) this.add({ kind: "control", timeMs: this.nowMs(), name, values: valuesToJson(values) });
    return sent;
  }

  /** Whole frames for a bridge's flight controller. False if any were not taken. */
  sendMavlink(frames: Uint8Array): boolean {
    return this.recordSent(this.messenger.sendMavlink(frames, this.beginSend()), frames, {
      reason: "mavlink",
    });
  }

  /** For an aircraft without definitions. False if the backlog is full. */
  sendGdp(payload: Uint8Array): boolean {
    return this.recordSent(this.endpoint.sendGdp(payload, this.beginSend()), payload, {});
  }

  /** For an aircraft without definitions. False while there is no session. */
  sendWdp(channel: number, payload: Uint8Array): boolean {
    return this.recordSent(this.endpoint.sendWdp(channel, payload, this.beginSend()), payload, { channel });
  }

  /** Adds an event to the log and the recording. */
  note(level: EventEntry["level"], code: string, text: string): void {
    this.add({ kind: "event", timeMs: this.nowMs(), level, code, text });
  }

  /** Notes a moment, by default the present one. Throws for a text of more than 500 characters. */
  mark(text = "", atMs = this.nowMs()): MarkerEntry {
    if (text.length > MAX_MARKER_LENGTH) {
      throw new RangeError(
        `a marker's text has ${text.length} characters, over the limit of ${MAX_MARKER_LENGTH}`,
      );
    }
    const timeMs = this.nowMs();
    if (!(atMs >= 0)) throw new RangeError(`a marker's time must be in Unix milliseconds, not ${atMs}`);
    const entry: MarkerEntry = { kind: "marker", timeMs, text, sampleMs: Math.min(atMs, timeMs) };
    this.add(entry);
    return entry;
  }

  /** Makes every entry so far readable in the recording. Rejects while the disk is full. */
  flush(): Promise<void> {
    return this.parts.recorder.flush();
  }

  /** Settles open commands and finishes the recording. Rejects if that could not be written. */
  close(): Promise<void> {
    this.closing ??= this.cancelTick ? this.shutDown() : this.abandon();
    return this.closing;
  }

  private createEndpoint(options: StationOptions): Endpoint {
    const { baud, key, avoidBytes, backlogBytes, wdpMaxAgeMs } = options;
    const endpointOptions: EndpointOptions = {
      role: "ground",
      ...{ baud, key, avoidBytes, backlogBytes, wdpMaxAgeMs },
      durable: true,
      resume: this.memory.lastIds,
      onGdp: (payload, id) => this.messenger.handleGdp(payload, id, this.clock.nowMs()),
      onWdp: (channel, payload) => this.messenger.handleWdp(channel, payload, this.clock.nowMs()),
      onLoss: (report) => this.messenger.handleLoss(report, this.clock.nowMs()),
      onSession: (session) => this.beginSession(session),
    };
    return options.createEndpoint?.(endpointOptions) ?? new Endpoint(endpointOptions);
  }

  private createMessenger(): Messenger {
    return new Messenger({
      endpoint: this.endpoint,
      wallMs: (nowMs) => this.flightClock.at(nowMs),
      definitions: this.memory.definitions,
      anchors: this.memory.anchors,
      onMessage: (received) => this.add(receivedEntry(received, this.nowMs())),
      onLoss: (report) => {
        for (const entry of lossEntries(report, this.nowMs())) this.add(entry);
      },
      onCatalog: (catalog, live) => this.add({ kind: "definitions", timeMs: this.nowMs(), catalog, live }),
      onAnchor: (anchor) => this.add({ kind: "clock", timeMs: this.nowMs(), anchor }),
      onOutcome: (outcome) => this.settle(outcome),
      onProblem: (text) => this.note("warning", "messages", text),
    });
  }

  private beginSession(session: SessionInfo): void {
    const rebooted = this.liveStream !== undefined && this.liveStream !== session.liveStream;
    this.liveStream = session.liveStream;
    this.messenger.handleSession(session, this.clock.nowMs());
    if (rebooted) this.note("warning", "aircraft-restarted", "The aircraft restarted");
    else this.note("info", "session", "Connected to the aircraft");
  }

  private settle({ id, name, outcome, reason, elapsedMs }: CommandOutcome): void {
    const commandId = this.memory.lastCommandId + id;
    const entry: OutcomeEntry = {
      ...{ kind: "outcome", timeMs: this.nowMs(), commandId, name, outcome, reason },
      elapsedMs: Math.round(elapsedMs),
    };
    this.add(entry);
    this.awaitedOutcomes.get(id)?.(entry);
    this.awaitedOutcomes.delete(id);
  }

  /** Returns the time to send at. */
  private beginSend(): number {
    if (!this.cancelTick || this.closing) throw new Error("the station is not running");
    this.driver.wake();
    return this.clock.nowMs();
  }

  private recordSent(
    sent: boolean,
    bytes: Uint8Array,
    details: { channel?: number; reason?: string },
  ): boolean {
    if (sent)
      this.add({ kind: "raw", timeMs: this.nowMs(), direction: "up", ...details, base64: toBase64(bytes) });
    return sent;
  }

  private tell({ level, code, text }: Notice): void {
    this.note(level, code, text);
  }

  private add(entry: Entry): void {
    if (this.parts.recorder.closed) return;
    this.parts.recorder.append(entry);
    const isGuaranteed = identityOf(entry) !== undefined;
    if (isGuaranteed && entry.kind === "telemetry" && entry.placed !== false)
      this.lastSampleMs = entry.sampleMs;
    this.committer.request(isGuaranteed || entry.kind === "command" || entry.kind === "loss");
    for (const listener of this.rawListeners("entry")) {
      try {
        (listener as (entry: Entry) => void).call(this, entry);
      } catch (error) {
        // A fault in a display must not end a flight's recording.
        if (this.listenerFailed) continue;
        this.listenerFailed = true;
        this.note("error", "listener-failed", `A listener failed, and may miss entries: ${errorText(error)}`);
      }
    }
  }

  /** Notes what the sync now beginning will hold. Messages that wait for their definitions are not in it. */
  private beginCommit(): () => void {
    if (this.messenger.holding) return () => {};
    const receipt = this.endpoint.receipt();
    const completeMs = Math.max(this.lastSampleMs ?? 0, this.drainedAtMs() ?? 0);
    return () => {
      if (completeMs > (this.completeUpToMs ?? 0)) this.completeUpToMs = completeMs;
      this.endpoint.commit(receipt, this.clock.nowMs());
      this.driver.wake();
    };
  }

  /** A time at which the aircraft had nothing left to send, if it last said so. */
  private drainedAtMs(): number | undefined {
    const { state, aircraftBacklogBytes, aircraftReportAgeMs, roundTripMs } = this.endpoint.status(
      this.clock.nowMs(),
    );
    if (state !== "up" || aircraftBacklogBytes !== 0 || roundTripMs === undefined) return undefined;
    return Math.round(this.nowMs() - (aircraftReportAgeMs ?? Number.POSITIVE_INFINITY) - roundTripMs);
  }

  private tick(): void {
    this.cancelTick = this.clock.after(TICK_MS, () => this.tick());
    const nowMs = this.clock.nowMs();
    const leapSeconds = Math.round(this.flightClock.followWallClock(nowMs) / 1000);
    if (leapSeconds > 0)
      this.note("warning", "clock-leap", `The computer's clock leapt ${leapSeconds} s ahead`);
    for (const incident of this.parts.recorder.incidents.splice(0)) this.tell(incidentNotice(incident));
    this.messenger.tick(nowMs);
    this.driver.wake();
    const status = this.status();
    const notice = this.linkWatch.update(status, nowMs);
    if (notice) this.tell(notice);
    if (!notice && nowMs < this.nextStatusMs) return;
    this.nextStatusMs = nowMs + STATUS_MS;
    this.add({ kind: "status", timeMs: this.nowMs(), status });
  }

  private async shutDown(): Promise<void> {
    this.cancelTick?.();
    await this.committer.stop();
    await this.driver.stop();
    this.messenger.close(this.clock.nowMs());
    this.note("info", "stopped", "The ground station stopped");
    await this.parts.recorder.close();
  }

  private async abandon(): Promise<void> {
    await this.parts.transport.close();
    await this.parts.recorder.abandon();
  }
}
