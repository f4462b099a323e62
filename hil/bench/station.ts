/** The bench's ground as a station would record it: all that it hears and sends, as entries. */
import { asSent } from "../../host/entries/as-sent.js";
import type { AircraftInfo, Entry, OutcomeEntry } from "../../host/entries/entry.js";
import type { Messenger } from "../../host/mavlink/messenger.js";
import type { ClockAnchor } from "../../host/messages/events.js";
import { valuesToJson } from "../../host/messages/json.js";
import { lossEntries, receivedEntry, toBase64 } from "../../host/station/entries.js";
import { portStatus } from "../../host/transport/ports.js";
import type { Catalog, Scalar } from "../../shared/messages/catalog.js";
import type { EndpointOptions, LinkStatus, MessageId, SessionInfo } from "../../shared/types.js";
import type { Rig } from "../rig/rig.js";
import { TypedEndpoint } from "../rig/typed-endpoint.js";
import type { Command, Control } from "../scenario/bind.js";

const PORTS = ["the bench", "the bench's second radio"].map((name) => ({ name, problem: undefined }));

export class BenchStation {
  readonly listeners: ((entry: Entry) => void)[] = [];
  /** The definitions that the app gave last, whether or not the ground is on. */
  lastCatalog: Catalog | undefined;
  /** That of the ground's present boot, while it is on and an app flies. */
  private messenger: Messenger | undefined;
  /** What a restarted station reads from its recording. */
  private readonly definitions = new Set<string>();
  private readonly anchors: ClockAnchor[] = [];
  /** By the messenger's id, which counts anew at each boot. */
  private readonly open = new Map<number, { commandId: number; settle(entry: OutcomeEntry): void }>();
  private commandCount = 0;
  private aircraft: AircraftInfo = {};
  private stream: number | undefined;

  /** `epochMs` is the time of day at which the run starts. */
  constructor(
    private readonly rig: Rig,
    readonly epochMs: number,
    private readonly listening: boolean,
  ) {}

  /** The definitions of the app that the ground is connected to. */
  get catalog(): Catalog | undefined {
    return this.messenger?.catalog;
  }

  /** An endpoint that reads an app's messages into entries. */
  openEndpoint(options: EndpointOptions): TypedEndpoint {
    const { listening } = this;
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
      onOutcome: ({ id, name, outcome, reason, elapsedMs, reply }) => {
        const { commandId = 0, settle } = this.open.get(id) ?? {};
        this.open.delete(id);
        const details = {
          name,
          outcome,
          reason,
          elapsedMs: Math.round(elapsedMs),
          reply: reply && valuesToJson(reply),
        };
        const entry: OutcomeEntry = { kind: "outcome", timeMs: this.timeMs, commandId, ...details };
        this.add(entry);
        settle?.(entry);
      },
      onParameters: (values) =>
        this.add({ kind: "parameters", timeMs: this.timeMs, values: valuesToJson(values) }),
      onBuild: (build) => this.identify({ ...this.aircraft, build }),
      onProblem: (text) =>
        this.add({ kind: "event", timeMs: this.timeMs, level: "warning", code: "messages", text }),
    });
    this.messenger = endpoint.messenger;
    return endpoint;
  }

  /** The ground goes off. Here and below, `clockMs` is its own clock. */
  closeEndpoint(clockMs: number): void {
    this.messenger?.close(clockMs);
    this.messenger = undefined;
  }

  sendControl({ name, message, values }: Control, clockMs: number): boolean {
    if (!this.messenger?.control(name, values, clockMs)) return false;
    this.add({ kind: "control", timeMs: this.timeMs, name, values: valuesToJson(asSent(message, values)) });
    return true;
  }

  /** Needs the catalog. Unless it throws, `settle` follows once. */
  sendCommand(
    { kind, name, message, values }: Command,
    clockMs: number,
    settle: (entry: OutcomeEntry) => void,
  ): void {
    const messenger = this.messenger as Messenger;
    const id =
      kind === "command"
        ? messenger.command(name, values, clockMs)
        : messenger.setParameter(name, values[name] as Scalar, clockMs);
    const commandId = ++this.commandCount;
    this.open.set(id, { commandId, settle });
    const given = {
      name: kind === "command" ? name : `set ${name}`,
      values: valuesToJson(asSent(message, values)),
    };
    this.add({ kind: "command", timeMs: this.timeMs, commandId, ...given });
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

  noteStatus(link: LinkStatus, recording: { path: string; sizeBytes: number }): void {
    const status = {
      ...portStatus(PORTS, link),
      port: PORTS[0].name,
      aircraft: this.aircraft,
      recording,
    };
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
    for (const listener of this.listeners) listener(entry);
  }
}
