/** The bench's ground as a station would record it: all that it hears and sends, as entries. */
import { EventEmitter } from "node:events";
import { asSent } from "../../host/entries/as-sent.js";
import type { AircraftInfo, Entry } from "../../host/entries/entry.js";
import type { Messenger } from "../../host/mavlink/messenger.js";
import type { ClockAnchor } from "../../host/messages/events.js";
import { valuesToJson } from "../../host/messages/json.js";
import { CommandLog } from "../../host/station/command-log.js";
import { lossEntries, receivedEntry, toBase64 } from "../../host/station/entries.js";
import { portStatus } from "../../host/transport/ports.js";
import type { Catalog, Scalar } from "../../shared/messages/catalog.js";
import type { EndpointOptions, LinkStatus, MessageId, SessionInfo } from "../../shared/types.js";
import { RealTimeRig } from "../rig/real-time.js";
import { SIMULATED_EPOCH_MS } from "../rig/recording.js";
import type { Rig } from "../rig/rig.js";
import { TypedEndpoint } from "../rig/typed-endpoint.js";
import type { Command, Control } from "../scenario/bind.js";

const PORTS = ["the bench", "the bench's second radio"].map((name) => ({ name, problem: undefined }));

export class BenchStation extends EventEmitter<{ entry: [Entry] }> {
  /** The time of day at which the run starts. */
  readonly epochMs: number;
  /** The definitions that the app gave last, whether or not the ground is on. */
  lastCatalog: Catalog | undefined;
  /** Those of the ground's present boot, while it is on and an app flies. */
  private boot: { messenger: Messenger; commands: CommandLog } | undefined;
  /** What a restarted station reads from its recording. */
  private readonly definitions = new Set<string>();
  private readonly anchors: ClockAnchor[] = [];
  private lastCommandId = 0;
  private aircraft: AircraftInfo = {};
  private stream: number | undefined;

  constructor(
    private readonly rig: Rig,
    private readonly listening: boolean,
  ) {
    super();
    this.epochMs = rig instanceof RealTimeRig ? Date.now() : SIMULATED_EPOCH_MS;
  }

  /** The definitions of the app that the ground is connected to. */
  get catalog(): Catalog | undefined {
    return this.boot?.messenger.catalog;
  }

  /** An endpoint that reads an app's messages into entries. */
  openEndpoint(options: EndpointOptions): TypedEndpoint {
    const { listening, lastCommandId } = this;
    const commands = new CommandLog(
      { lastCommandId, openCommands: [] },
      () => this.timeMs,
      this.add.bind(this),
    );
    const endpoint = new TypedEndpoint(options, {
      listening,
      definitions: [...this.definitions],
      anchors: this.anchors,
      wallMs: () => this.timeMs,
      onMessage: (received) => this.add(receivedEntry(received, this.timeMs)),
      onLoss: (report) => {
        for (const entry of lossEntries(report, this.timeMs, listening)) this.add(entry);
      },
      onCatalog: (catalog, live) => {
        this.definitions.add(catalog.text);
        if (live) this.lastCatalog = catalog;
        this.add({ kind: "definitions", timeMs: this.timeMs, catalog, live });
      },
      onAnchor: (anchor) => {
        this.anchors.push(anchor);
        this.add({ kind: "clock", timeMs: this.timeMs, anchor });
      },
      onOutcome: (outcome) => commands.settle(outcome),
      onParameters: (values) =>
        this.add({ kind: "parameters", timeMs: this.timeMs, values: valuesToJson(values) }),
      onBuild: (build) => this.identify({ ...this.aircraft, build }),
      onProblem: (text) =>
        this.add({ kind: "event", timeMs: this.timeMs, level: "warning", code: "messages", text }),
    });
    this.boot = { messenger: endpoint.messenger, commands };
    return endpoint;
  }

  /** The ground goes off. Here and below, `clockMs` is its own clock. */
  closeEndpoint(clockMs: number): void {
    this.boot?.messenger.close(clockMs);
    this.boot = undefined;
  }

  sendControl({ name, message, values }: Control, clockMs: number): boolean {
    if (!this.boot?.messenger.control(name, values, clockMs)) return false;
    this.add({ kind: "control", timeMs: this.timeMs, name, values: valuesToJson(asSent(message, values)) });
    return true;
  }

  /** Needs the catalog. Returns the id of the command's one outcome entry. */
  sendCommand({ kind, name, message, values }: Command, clockMs: number): number {
    const { messenger, commands } = this.boot as NonNullable<typeof this.boot>;
    const [id, title] =
      kind === "command"
        ? [messenger.command(name, values, clockMs), name]
        : [messenger.setParameter(name, values[name] as Scalar, clockMs), `set ${name}`];
    this.lastCommandId = commands.begin(id, title, asSent(message, values)).commandId;
    return this.lastCommandId;
  }

  noteSession({ name, liveStream }: SessionInfo): void {
    if (liveStream === this.stream) return;
    this.stream = liveStream;
    this.identify({ name });
  }

  /** A GDP message of the bench firmware's. */
  noteBytes(payload: Uint8Array, id: MessageId): void {
    this.add({ kind: "raw", timeMs: this.timeMs, direction: "down", id, base64: toBase64(payload) });
  }

  noteStatus(link: LinkStatus, { path, sizeBytes } = { path: "", sizeBytes: 0 }): void {
    const recording = { path, sizeBytes };
    const status = { ...portStatus(PORTS, link), port: PORTS[0].name, aircraft: this.aircraft, recording };
    this.add({ kind: "status", timeMs: this.timeMs, status });
  }

  mark(text: string): void {
    this.add({ kind: "marker", timeMs: this.timeMs, sampleMs: this.timeMs, text });
  }

  private get timeMs(): number {
    return this.epochMs + this.rig.nowMs;
  }

  private identify(aircraft: AircraftInfo): void {
    this.aircraft = aircraft;
    this.add({ kind: "aircraft", timeMs: this.timeMs, aircraft, stream: this.stream });
  }

  private add(entry: Entry): void {
    this.emit("entry", entry);
  }
}
