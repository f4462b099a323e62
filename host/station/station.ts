/**
 * The ground station without its user interface: a link, typed messages and a recording.
 *
 * - Everything that happens is an entry, given first to the recorder and then to the listeners.
 * - A GDP message is acknowledged only after its entry is synced, and a restart resumes behind the last
 *   one on disk. So the recording holds each exactly once, however the station dies.
 */

import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Endpoint } from "../../shared/endpoint.js";
import { Feature } from "../../shared/link/wire.js";
import type { Catalog, MessageInfo, Scalar, Values } from "../../shared/messages/catalog.js";
import type { Definitions } from "../../shared/messages/definitions.js";
import type { EndpointOptions, SessionInfo } from "../../shared/types.js";
import { asSent } from "../entries/as-sent.js";
import {
  type AircraftInfo,
  type Entry,
  type EventEntry,
  isPresent,
  MAX_MARKER_LENGTH,
  type MarkerEntry,
  type StationStatus,
  type TelemetryEntry,
} from "../entries/entry.js";
import { clockText } from "../entries/value-text.js";
import { errorText } from "../errors.js";
import { Downloads, isFileRequest } from "../files/downloads.js";
import type { FileAction, FileList } from "../files/file-list.js";
import { MavlinkDecoder } from "../mavlink/decoder.js";
import { Messenger } from "../mavlink/messenger.js";
import type { MessageLoss } from "../messages/events.js";
import { valuesToJson } from "../messages/json.js";
import { FILE_FOLDER } from "../record/default-folder.js";
import { SYSTEM_CLOCK } from "../transport/clock.js";
import { closePorts, pathOptionsOf, portStatus } from "../transport/ports.js";
import { Pump } from "../transport/pump.js";
import { DEFAULT_BAUD } from "../transport/transport.js";
import { AircraftWatch } from "./aircraft-watch.js";
import type { AttachedStation, AttachOptions } from "./attached.js";
import { CommandLog, type SentCommand } from "./command-log.js";
import { type Commit, Committer } from "./committer.js";
import { lossEntries, receivedEntry, toBase64 } from "./entries.js";
import { incidentEvent, lowMemoryEvent, openingEvent, type StationEvent } from "./events.js";
import { FlightClock } from "./flight-clock.js";
import { LinkWatch } from "./link-watch.js";
import { type OpenOptions, openParts, type StationOptions, type StationParts } from "./open.js";
import { type Resumption, resumeFrom } from "./resume.js";
import type { CommandOptions } from "./typed.js";
import { TypedStation } from "./typed-station.js";
import { UnheardBoots } from "./unheard-boots.js";

export type { SentCommand };

const TICK_MS = 50;
const STATUS_MS = 1000;

export class Station<D extends Definitions = Definitions> extends TypedStation<D, SentCommand> {
  private readonly flightClock: FlightClock;
  private readonly resumed: Resumption;
  private readonly endpoint: Endpoint;
  private readonly messenger: Messenger;
  private readonly pump: Pump;
  private readonly committer: Committer;
  private readonly commands: CommandLog;
  private readonly downloads: Downloads;
  private readonly linkWatch = new LinkWatch();
  private readonly aircraft: AircraftWatch;
  private readonly decoder = new MavlinkDecoder();
  private recordedAircraft: AircraftInfo & { stream?: number } = {};
  private hasReadAircraftClock = false;
  private nextStatusMs = 0;
  private cancelTick: (() => void) | undefined;
  private hasStartedItself = false;
  private listenerFailed = false;

  /** Opens the port and the recording, or rejects with the cause. It starts at `start`, or at the first typed call. */
  static async open<D extends Definitions = Definitions>(given: OpenOptions<D>): Promise<Station<D>> {
    const options = { ...given, baud: given.baud ?? DEFAULT_BAUD };
    const parts = await openParts(options);
    try {
      return new Station(parts, options);
    } catch (error) {
      await Promise.allSettled([closePorts(parts.transports), parts.recorder.abandon()]);
      throw error;
    }
  }

  /** The typed calls, on a station that runs already. `url` is the address of its console, with the token if it has one. */
  static async attach<D extends Definitions = Definitions>(
    url: string | URL,
    options: AttachOptions<D> = {},
  ): Promise<AttachedStation<D>> {
    return (await import("./attached.js")).AttachedStation.connect(url, options);
  }

  private constructor(
    private readonly parts: StationParts,
    private readonly options: StationOptions & OpenOptions<D>,
  ) {
    super(options.clock ?? SYSTEM_CLOCK, options.messages);
    const { recorder, transports, carried, others } = parts;
    const { clock, listening } = this;
    this.flightClock = new FlightClock(clock, recorder.found.endMs);
    this.resumed = resumeFrom(carried ?? recorder.found.memory, others);
    this.aircraft = new AircraftWatch(this.resumed.borrowed);
    this.endpoint = this.createEndpoint();
    this.messenger = this.createMessenger();
    this.pump = new Pump(this.endpoint, transports, clock);
    this.committer = new Committer(recorder, {
      clock,
      listening,
      begin: () => this.beginCommit(),
      tell: (event) => this.tell(event),
    });
    this.downloads = new Downloads({
      folder: options.fileFolder ?? join(dirname(recorder.path), FILE_FOLDER),
      listening,
      random: options.random,
      nowMs: () => this.nowMs(),
      send: (request) => this.endpoint.sendGdp(request, clock.nowMs()),
      withdraw: (request) => this.endpoint.withdrawGdp(request),
      note: (level, code, text) => this.note(level, code, text),
    });
    this.commands = new CommandLog(
      this.resumed,
      () => this.nowMs(),
      (entry) => this.add(entry),
    );
  }

  /** Whether this station only listens, and so can send nothing. */
  get listening(): boolean {
    return this.options.listen === true;
  }

  /** The free share of the queue of MAVLink frames that wait to go up, 0 to 100. */
  get mavlinkFreePercent(): number {
    return this.messenger.mavlinkFreePercent;
  }

  /** The connected aircraft's definitions, once they have arrived. */
  get catalog(): Catalog | undefined {
    return this.aircraft.isSwitching ? undefined : this.messenger.catalog;
  }

  get fileList(): FileList {
    return this.downloads.list;
  }

  get recordingPath(): string {
    return this.parts.recorder.path;
  }

  /** The present time on the clock of the entries. */
  nowMs(): number {
    return this.flightClock.at(this.clock.nowMs());
  }

  start(): void {
    if (this.hasStartedItself && !this.closing) return;
    if (this.cancelTick || this.closing) throw new Error("a station starts only once");
    const { recorder, transports, carried, warning } = this.parts;
    if (carried) this.add({ kind: "carried", timeMs: this.nowMs(), memory: carried });
    if (warning) this.note("warning", "recording-damaged", warning);
    this.tell(openingEvent(recorder.path, recorder.found));
    this.tellIncidents();
    const behindSeconds = Math.round(this.flightClock.behindMs / 1000);
    if (behindSeconds > 0) {
      const text = `The computer's clock is ${behindSeconds} s behind the recording's end; its times go on from there`;
      this.note("warning", "clock-behind", text);
    }
    this.commands.settleEarlier();
    const tellPort = (path: number): void => {
      const { name, problem } = transports[path];
      const level = transports.every((each) => each.problem) ? "error" : "warning";
      if (problem) this.note(level, "port-lost", `No port: ${problem}`);
      else this.note("info", "port-open", `Opened ${name}`);
    };
    for (const path of transports.keys()) tellPort(path);
    this.pump.start(tellPort, (text) => this.note("info", "dial-in", text));
    this.tick();
  }

  status(): StationStatus {
    const { transports } = this.parts;
    const link = this.endpoint.status(this.clock.nowMs());
    return {
      ...portStatus(transports, link),
      port: transports[0].name,
      listening: this.listening || undefined,
      aircraft: this.aircraft.info,
      ...this.linkWatch.findings(link),
      recording: this.committer.status,
    };
  }

  /** How long a command of this name may take to run, unless it is given an expiry. It grows with the radio's turn. */
  expiryOf(name: string): number {
    return this.messenger.expiryOf(name, this.clock.nowMs());
  }

  /** Whole frames for a bridge's flight controller. False if any were not taken. */
  sendMavlink(frames: Uint8Array): boolean {
    return this.recordSent(this.messenger.sendMavlink(frames, this.beginSend()), frames, {
      reason: "mavlink",
    });
  }

  /** For an aircraft without definitions. False if the backlog is full. */
  sendGdp(payload: Uint8Array): boolean {
    return this.recordSent(this.endpoint.sendGdp(payload, this.beginCommand()), payload);
  }

  /** For an aircraft without definitions. False while there is no session. */
  sendWdp(channel: number, payload: Uint8Array): boolean {
    return this.recordSent(this.endpoint.sendWdp(channel, payload, this.beginSend()), payload, { channel });
  }

  /**
   * Leaves the present aircraft, and waits for the one of this name, or without a name for any other. No command
   * that was given before goes to the next one. Throws for a name that no aircraft can have.
   */
  switchAircraft(name?: string): void {
    const nowMs = this.beginSend();
    if (name !== undefined && name === this.aircraft.info?.name && !this.aircraft.isSwitching) return;
    this.endpoint.switchAircraft(name, nowMs);
    this.aircraft.isSwitching = true;
    this.note("info", "switching", `Waiting for ${name === undefined ? "another aircraft" : `"${name}"`}`);
  }

  /** Returns at once. What comes of it shows in `fileList`. */
  actOnFiles(action: FileAction): void {
    this.downloads.act(action);
    this.checkWaits();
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

  protected get aircraftMessages(): readonly MessageInfo[] | undefined {
    return this.catalog?.messages;
  }

  protected get aircraftParameters(): Values | undefined {
    return this.aircraft.isSwitching ? undefined : this.messenger.parameters;
  }

  protected readFetched(_name: string, path: string): Uint8Array {
    return readFileSync(path);
  }

  protected override begin(): void {
    if (this.cancelTick || this.closing) return;
    this.start();
    this.hasStartedItself = true;
  }

  protected giveCommand(name: string, values: Values, options: CommandOptions): SentCommand {
    const id = this.messenger.command(name, values, this.beginCommand(), options);
    return this.commands.begin(id, name, this.asSent(name, values), options.requestId);
  }

  protected giveParameter(name: string, value: Scalar): SentCommand {
    const id = this.messenger.setParameter(name, value, this.beginCommand());
    return this.commands.begin(id, `set ${name}`, this.asSent(undefined, { [name]: value }));
  }

  protected giveControl(name: string, values: Values): boolean {
    if (!this.messenger.control(name, values, this.beginSend())) return false;
    const sent = valuesToJson(this.asSent(name, values));
    this.add({ kind: "control", timeMs: this.nowMs(), name, values: sent });
    return true;
  }

  protected async shutDown(): Promise<void> {
    const { recorder, transports } = this.parts;
    if (!this.cancelTick) return closePorts(transports).then(() => recorder.abandon());
    this.cancelTick();
    await this.committer.stop();
    this.tellIncidents();
    await this.pump.stop();
    this.messenger.close(this.clock.nowMs());
    this.downloads.interrupt();
    this.note("info", "stopped", "The ground station stopped");
    await recorder.close();
  }

  private createEndpoint(): Endpoint {
    const { options } = this;
    const { baud, key, encrypt, avoidBytes, backlogBytes, wdpMaxAgeMs, dutyCycle, random } = options;
    const endpointOptions: EndpointOptions = {
      role: this.listening ? "listener" : "ground",
      name: options.aircraft,
      ...{ baud, key, encrypt, avoidBytes, backlogBytes, wdpMaxAgeMs, dutyCycle, random },
      paths: pathOptionsOf(options),
      durable: true,
      resume: this.resumed.lastIds,
      onGdp: (payload, id) => this.messenger.handleGdp(payload, id, this.clock.nowMs()),
      onWdp: (channel, payload) => this.messenger.handleWdp(channel, payload, this.clock.nowMs()),
      onLoss: (report) => {
        if (report.kind === "possibly-lost")
          report.messages = report.messages.filter((each) => !isFileRequest(each));
        this.messenger.handleLoss(report, this.clock.nowMs());
      },
      onFile: (event) => {
        this.downloads.take(event);
        this.checkWaits();
      },
      onSession: (session) => this.beginSession(session),
    };
    return options.createEndpoint?.(endpointOptions) ?? new Endpoint(endpointOptions);
  }

  private createMessenger(): Messenger {
    const { listening } = this;
    const unheard = new UnheardBoots(this.resumed.anchors, (anchor) => {
      this.add({ kind: "clock", timeMs: this.nowMs(), anchor });
      const text = `An earlier boot that this station never heard is arriving from the spool. Its samples keep their spacing, but its time of day is unknown: charts show it from ${clockText(anchor.wallMs)}`;
      this.note("warning", "unheard-boot", text);
    });
    return new Messenger({
      endpoint: this.endpoint,
      wallMs: (nowMs) => this.flightClock.at(nowMs),
      definitions: this.resumed.definitions,
      anchors: this.resumed.anchors.filter(({ guessed }) => !guessed),
      durable: !listening,
      random: this.options.random,
      listening,
      onMessage: (received) => {
        unheard.place(received);
        this.add(receivedEntry(received, this.nowMs(), this.options.locateError));
      },
      onPresent: (sample) =>
        this.add({ ...(receivedEntry(sample, this.nowMs()) as TelemetryEntry), present: true }),
      onLoss: (report) => this.reportLoss(report),
      onCatalog: (catalog, live) => this.add({ kind: "definitions", timeMs: this.nowMs(), catalog, live }),
      onAnchor: (anchor) => this.add({ kind: "clock", timeMs: this.nowMs(), anchor }),
      onOutcome: (outcome) => this.commands.settle(outcome),
      onParameters: (values) =>
        this.add({ kind: "parameters", timeMs: this.nowMs(), values: valuesToJson(values) }),
      onBuild: (build) => {
        this.aircraft.info = { ...this.aircraft.info, build };
        this.recordAircraft();
      },
      onLowMemory: (report) => this.linkWatch.warnForThisBoot(lowMemoryEvent(report)),
      onProblem: (text) => this.note("warning", "messages", text),
    });
  }

  private beginSession(session: SessionInfo): void {
    // What the message layer still holds is the last aircraft's, so it is recorded first.
    this.messenger.handleSession(session, this.clock.nowMs());
    const { kind, event, missedEnd } = this.aircraft.meet(session, this.listening);
    if (kind !== "again") this.linkWatch.forgetBoot();
    if (kind === "another") this.committer.beginAircraft();
    const { baud, secondBaud = 0 } = this.options;
    this.committer.fitBacklog(Math.max(baud, secondBaud), session.backlogBytes);
    this.tell(event);
    this.recordAircraft();
    this.downloads.beginSession(session.name, (session.features & Feature.Files) !== 0);
    if (missedEnd) this.reportLoss(missedEnd);
  }

  private recordAircraft(): void {
    const { info: aircraft = {}, liveStream: stream } = this.aircraft;
    const last = this.recordedAircraft;
    // One without a name is told by its station, so its boots need no entry.
    const isSameBoot = stream === last.stream || aircraft.name === undefined;
    if (aircraft.name === last.name && aircraft.build === last.build && isSameBoot) return;
    this.recordedAircraft = { ...aircraft, stream };
    this.add({ kind: "aircraft", timeMs: this.nowMs(), aircraft, stream });
  }

  private reportLoss(report: MessageLoss): void {
    if (report.kind === "stream-ended" && !this.aircraft.confirms(report)) return;
    for (const entry of lossEntries(report, this.nowMs(), this.listening)) this.add(entry);
  }

  /** Returns the time to send at. */
  private beginSend(): number {
    if (!this.cancelTick || this.closing) throw new Error("the station is not running");
    this.pump.wake();
    return this.clock.nowMs();
  }

  /** A command waits for the link, and must not find another aircraft there. */
  private beginCommand(): number {
    if (this.aircraft.isSwitching)
      throw new Error("the station has left its aircraft, and waits for another");
    return this.beginSend();
  }

  /** Without a name, the values are parameters. */
  private asSent(name: string | undefined, values: Values): Values {
    const message = this.messenger.catalog?.messages.find((each) =>
      name === undefined ? each.kind === "parameters" : each.name === name,
    );
    return message ? asSent(message, values) : values;
  }

  private recordSent(sent: boolean, bytes: Uint8Array, how?: { channel?: number; reason?: string }): boolean {
    if (sent)
      this.add({ kind: "raw", timeMs: this.nowMs(), direction: "up", ...how, base64: toBase64(bytes) });
    return sent;
  }

  private tell({ level, code, text }: StationEvent): void {
    this.note(level, code, text);
  }

  private tellIncidents(): void {
    for (const incident of this.parts.recorder.incidents.splice(0)) this.tell(incidentEvent(incident));
  }

  /** A sample of the present is only passed on. */
  private add(entry: Entry): void {
    if (this.parts.recorder.closed) return;
    if (!isPresent(entry)) this.committer.append(entry);
    for (const listener of this.rawListeners(isPresent(entry) ? "present" : "entry")) {
      try {
        (listener as (entry: Entry) => void).call(this, entry);
      } catch (error) {
        // A fault in a display must not end a flight's recording.
        if (this.listenerFailed) continue;
        this.listenerFailed = true;
        this.note("error", "listener-failed", `A listener failed, and may miss entries: ${errorText(error)}`);
      }
    }
    for (const decoded of this.decoder.take(entry)) {
      if (decoded.kind === "loss") this.committer.lossCount++;
      this.follow(decoded);
    }
  }

  /** Messages that wait for their definitions are not in the sync now beginning. */
  private beginCommit(): Commit | undefined {
    if (this.messenger.holding) return undefined;
    const receipt = this.endpoint.receipt();
    const link = this.endpoint.status(this.clock.nowMs());
    const reportAgeMs = (link.aircraftReportAgeMs ?? Infinity) + (link.roundTripMs ?? Infinity);
    const isDrained = link.state === "up" && link.aircraftBacklogBytes === 0;
    return {
      drainedAtMs: isDrained ? Math.round(this.nowMs() - reportAgeMs) : -Infinity,
      acknowledge: () => {
        this.endpoint.commit(receipt, this.clock.nowMs());
        this.pump.wake();
      },
    };
  }

  private tick(): void {
    this.cancelTick = this.clock.after(TICK_MS, () => this.tick());
    const nowMs = this.clock.nowMs();
    this.keepTime(nowMs);
    this.tellIncidents();
    this.messenger.tick(nowMs);
    this.downloads.tick();
    this.pump.wake();
    const status = this.status();
    const events = this.linkWatch.update(status, nowMs);
    for (const event of events) this.tell(event);
    if (events.length === 0 && nowMs < this.nextStatusMs) return;
    this.nextStatusMs = nowMs + STATUS_MS;
    this.add({ kind: "status", timeMs: this.nowMs(), status });
  }

  private keepTime(nowMs: number): void {
    const leapSeconds = this.clock.mayLag ? 0 : Math.round(this.flightClock.followWallClock(nowMs) / 1000);
    if (leapSeconds > 0)
      this.note("warning", "clock-leap", `The computer's clock leapt ${leapSeconds} s ahead`);
    if (leapSeconds < 0) {
      const text = `The computer's clock was set back by ${-leapSeconds} s; times go on as before until the station restarts`;
      this.note("warning", "clock-behind", text);
    }
    const reading = this.hasReadAircraftClock ? undefined : this.endpoint.aircraftClock(nowMs);
    if (!reading) return;
    this.hasReadAircraftClock = true;
    const anchor = this.resumed.anchors.findLast(({ stream }) => stream === this.aircraft.liveStream);
    if (anchor) this.flightClock.catchUp(nowMs, anchor.wallMs + ((reading.ms - anchor.aircraftMs) | 0));
  }
}
