/**
 * A station that runs in another process, reached by its console's HTTP interface (docs/reference/api.md).
 *
 * - Requests go one at a time, so they act in the order given, and none is ever repeated.
 * - Outcomes come by the stream. A command that is open when the stream breaks has the outcome "unknown".
 * - It holds the sticks only while no page wants them.
 */

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { text as readText } from "node:stream/consumers";
import { WebSocket } from "ws";
import type { MessageInfo, Scalar, Values } from "../../shared/messages/catalog.js";
import type { Definitions } from "../../shared/messages/definitions.js";
import type { Entry, OutcomeEntry, TelemetryEntry } from "../entries/entry.js";
import { errorText } from "../errors.js";
import type { FileAction, FileList } from "../files/file-list.js";
import type { FlightState, Marker, SticksHolder } from "../flight/state.js";
import { encodeMessage, messageNamed, quote } from "../messages/codec.js";
import { valuesToJson } from "../messages/json.js";
import { SYSTEM_CLOCK } from "../transport/clock.js";
import type { CommandOptions } from "./typed.js";
import { type PendingCommand, TypedStation } from "./typed-station.js";

const DEFAULT_RECONNECT_MS = 15_000;
const RETRY_MS = 250;
/** The station sends its state ten times a second. */
const SILENCE_MS = 10_000;
const CLOSE_MS = 1000;

export interface AttachOptions<D extends Definitions = Definitions> {
  /** The app's definitions, for their types. The aircraft's must agree with them. */
  messages?: D;
  /** How long the station may be away, as for a restart, before calls fail. Default 15,000. */
  reconnectMs?: number;
}

interface State extends FlightState {
  readOnly: boolean;
  hasDefinitions: boolean;
  pilot: SticksHolder;
  files?: FileList;
}

/** The station's answer was no, so nothing was sent. */
class Refusal extends Error {}

export class AttachedStation<D extends Definitions = Definitions> extends TypedStation<D> {
  private socket: WebSocket | undefined;
  /** Undefined while the station is away. */
  private state: State | undefined;
  private clockOffsetMs = 0;
  private awayMs = 0;
  private lastProblem = "";
  private retry: NodeJS.Timeout | undefined;
  private requests: Promise<unknown> = Promise.resolve();
  /** By request id. Each is called without an entry if its outcome can no longer come. */
  private readonly open = new Map<string, (entry?: OutcomeEntry) => void>();
  private hasSentSticks = false;

  static async connect<D extends Definitions>(
    address: string | URL,
    options: AttachOptions<D>,
  ): Promise<AttachedStation<D>> {
    const url = URL.canParse(String(address)) ? new URL(address) : undefined;
    if (url?.protocol !== "http:" && url?.protocol !== "https:") {
      throw new Error('give the address that "kiteline ground" printed, such as http://127.0.0.1:8080/');
    }
    const station = new AttachedStation(url, options);
    await station.openStream().catch((error) => {
      throw new Error(`cannot attach to ${url.origin}: ${errorText(error)}`, { cause: error });
    });
    return station;
  }

  private constructor(
    private readonly url: URL,
    private readonly options: AttachOptions<D>,
  ) {
    super(SYSTEM_CLOCK, options.messages);
  }

  /** The station's clock, behind by the network's delay. */
  nowMs(): number {
    return performance.now() + this.clockOffsetMs;
  }

  async mark(text = ""): Promise<Marker> {
    const atMs = this.nowMs();
    await this.until(() => this.state, Infinity);
    return (await this.post("markers", { text, atMs })) as Marker;
  }

  get fileList(): FileList {
    return this.state?.files ?? { files: [] };
  }

  async actOnFiles(action: FileAction): Promise<void> {
    await this.until(() => this.state, Infinity);
    await this.post("files", action);
  }

  protected get aircraftMessages(): readonly MessageInfo[] | undefined {
    return this.state?.hasDefinitions ? this.state.messages : undefined;
  }

  protected get aircraftParameters(): Values | undefined {
    const values = this.aircraftMessages && this.state?.parameters;
    return values && Object.keys(values).length > 0 ? values : undefined;
  }

  protected override get failure(): string | undefined {
    const { reconnectMs = DEFAULT_RECONNECT_MS } = this.options;
    if (this.closing || this.state || performance.now() - this.awayMs < reconnectMs) return super.failure;
    return `the station at ${this.url.origin} has been away for over ${reconnectMs} ms: ${this.lastProblem}`;
  }

  protected async readFetched(name: string): Promise<Uint8Array> {
    const signal = AbortSignal.timeout(SILENCE_MS);
    const response = await this.request(`file?${new URLSearchParams({ name })}`, { signal });
    return Buffer.from(await response.arrayBuffer());
  }

  protected giveCommand(name: string, values: Values, options: CommandOptions): PendingCommand {
    const { aircraft, nowMs: seenMs } = this.check("command", name, values);
    const { expiryMs, confirm, requestId = randomUUID() } = options;
    if (this.open.has(requestId))
      throw new Error(`another open command has the requestId ${quote(requestId)}`);
    const request = { name, values: valuesToJson(values), expiryMs, confirm, requestId, seenMs };
    const outcome = new Promise<OutcomeEntry | undefined>((resolve, reject) => {
      this.open.set(requestId, resolve);
      this.post("commands", { ...request, aircraft: aircraft?.name }).catch(reject);
    }).finally(() => this.open.delete(requestId));
    return { outcome: this.orUnknown(name, outcome) };
  }

  protected giveParameter(name: string, value: Scalar): PendingCommand {
    const { aircraft, nowMs } = this.defined(name);
    const query = { seenMs: String(nowMs), ...(aircraft?.name !== undefined && { aircraft: aircraft.name }) };
    const set = async (): Promise<OutcomeEntry> => {
      const answer = await this.post(`parameters?${new URLSearchParams(query)}`, { [name]: value });
      const [entry] = (answer as { outcomes: OutcomeEntry[] }).outcomes;
      // The aircraft has that value already.
      if (!entry) return this.ownOutcome(`set ${name}`, "done");
      // The answer may overtake the state that has the new value.
      const isShown = () =>
        !this.state ||
        this.state.commands.find(({ commandId, outcome }) => commandId >= entry.commandId && outcome);
      await this.until(isShown, SILENCE_MS).catch(() => {});
      return entry;
    };
    return { outcome: this.orUnknown(`set ${name}`, set()) };
  }

  protected giveControl(name: string, values: Values): boolean {
    const { pilot, status, readOnly, nowMs: seenMs } = this.check("control", name, values);
    if (readOnly || status?.listening)
      throw new Error(`cannot send ${quote(name)}: this station only watches`);
    if (pilot === "another" || pilot === "script") {
      const holder = pilot === "another" ? "a page" : "another script";
      throw new Error(`cannot send ${quote(name)}: ${holder} has the sticks; release them there first`);
    }
    if (pilot === "nobody") this.socket?.send(JSON.stringify({ type: "take", script: true }));
    this.hasSentSticks = true;
    this.socket?.send(JSON.stringify({ type: "control", name, values: valuesToJson(values), seenMs }));
    return status?.state === "up";
  }

  private defined(name: string): State {
    if (this.failure) throw new Error(this.failure);
    if (this.state?.hasDefinitions) return this.state;
    const why = this.state ? "the aircraft has not given its definitions" : "the station is away";
    throw new Error(`cannot send ${quote(name)}: ${why}`);
  }

  /** Throws what the station would, so that the caller learns of it at once. */
  private check(kind: "command" | "control", name: string, values: Values): State {
    const state = this.defined(name);
    const message = messageNamed(state.messages, kind, name);
    encodeMessage({ id: "0", text: "", messages: [message] }, message, values);
    return state;
  }

  /** Only a refusal rejects. After any other failure, the command may have run. */
  private async orUnknown(name: string, outcome: Promise<OutcomeEntry | undefined>): Promise<OutcomeEntry> {
    const entry = await outcome.catch((error) =>
      error instanceof Refusal ? Promise.reject(error) : undefined,
    );
    const reason = "the connection to the station ended before its outcome came";
    return entry ?? this.ownOutcome(name, "unknown", reason);
  }

  private ownOutcome(name: string, outcome: OutcomeEntry["outcome"], reason?: string): OutcomeEntry {
    return { kind: "outcome", timeMs: this.nowMs(), commandId: 0, name, outcome, reason };
  }

  private headers(): Record<string, string> {
    const token = this.url.searchParams.get("token");
    return token === null ? {} : { Authorization: `Bearer ${token}` };
  }

  private async request(path: string, init: RequestInit): Promise<Response> {
    const headers = { ...this.headers(), "Content-Type": "application/json" };
    const response = await fetch(new URL(`api/${path}`, this.url), { ...init, headers });
    if (!response.ok) throw new Refusal(((await response.json()) as { error: string }).error);
    return response;
  }

  private post(path: string, body: object): Promise<unknown> {
    const { socket } = this;
    const answer = this.requests.then(() => {
      if (socket !== this.socket) throw new Refusal("the station went away, and nothing was sent");
      const abort = new AbortController();
      const giveUp = (): void => abort.abort(new Error("the station went away before it answered"));
      socket?.once("close", giveUp);
      return this.request(path, { method: "POST", body: JSON.stringify(body), signal: abort.signal })
        .then((response) => response.json())
        .finally(() => socket?.off("close", giveUp));
    });
    this.requests = answer.catch(() => {});
    return answer;
  }

  /** Resolves with the first state. From then on, a stream that breaks is opened again. */
  private openStream(): Promise<void> {
    const address = new URL("api/stream?entries", this.url);
    const socket = new WebSocket(address.href.replace("http", "ws"), { headers: this.headers() });
    this.socket = socket;
    return new Promise((resolve, reject) => {
      const drop = (problem: string): void => {
        reject(new Error(problem));
        socket.terminate();
      };
      const silence = setTimeout(() => drop("it does not answer"), SILENCE_MS);
      socket.on("unexpected-response", async (_, response) => {
        const refusal = await readText(response)
          .then((body) => JSON.parse(body).error)
          .catch(() => undefined);
        drop(refusal ?? `it answers ${response.statusCode}, and is no Kiteline console`);
      });
      const cure = 'start "kiteline ground" or "kiteline demo", and give the address that it prints';
      socket.on("error", (error) => drop(`${errorText(error)}; ${cure}`));
      socket.on("message", (data) => {
        silence.refresh();
        let message: { state?: Partial<State>; entries?: Entry[]; present?: TelemetryEntry[] };
        try {
          message = JSON.parse(String(data));
        } catch {
          return drop("it is no Kiteline console");
        }
        if (message.state && !this.state && message.state.hasDefinitions === undefined)
          return drop("it runs an older Kiteline; update it");
        if (message.state) this.takeState(message.state);
        if (!this.state) return;
        for (const entry of message.entries ?? []) this.takeEntry(entry);
        for (const sample of message.present ?? []) this.emit("present", sample);
        resolve();
      });
      socket.on("close", () => {
        clearTimeout(silence);
        reject(new Error("it closed the connection"));
        if (this.state) this.loseStation();
      });
    });
  }

  private takeState(changes: Partial<State>): void {
    const isFirst = !this.state;
    const state = { ...this.state, ...changes } as State;
    this.state = state;
    this.lastStatus = state.status ?? undefined;
    if (changes.nowMs !== undefined) this.clockOffsetMs = state.nowMs - performance.now();
    if (isFirst) {
      const bootMs =
        state.events.findLast(({ code }) => code === "aircraft-restarted" || code === "session")?.timeMs ?? 0;
      if (state.aircraft) this.newest.meet(state.aircraft.name);
      for (const [name, reading] of Object.entries(state.readings))
        this.newest.offer(name, reading, reading.sampleMs >= bootMs);
    }
    this.checkWaits();
  }

  private takeEntry(entry: Entry): void {
    if (entry.kind === "outcome") this.open.get(entry.requestId ?? "")?.(entry);
    this.emit("entry", entry);
  }

  private loseStation(): void {
    this.state = this.socket = this.lastStatus = undefined;
    this.awayMs = performance.now();
    this.lastProblem = "it closed the connection";
    // The aircraft may restart meanwhile. The next state says which samples are of its present boot.
    this.newest.endBoot();
    for (const settle of this.open.values()) settle();
    this.reconnect();
  }

  private reconnect(): void {
    this.spoilRuns("the station was away for a while");
    this.checkWaits();
    if (this.closing) return;
    this.retry = setTimeout(() => {
      this.openStream().catch((error) => {
        this.lastProblem = errorText(error);
        this.reconnect();
      });
    }, RETRY_MS);
    // A script that has failed must be able to end.
    if (this.failure) this.retry.unref();
  }

  protected async shutDown(): Promise<void> {
    clearTimeout(this.retry);
    // What was asked for just before goes first.
    await new Promise(setImmediate);
    await this.requests;
    const { socket } = this;
    if (socket?.readyState === WebSocket.OPEN) {
      if (this.hasSentSticks) socket.send(JSON.stringify({ type: "release", handBack: true }));
      socket.close();
      await once(socket, "close", { signal: AbortSignal.timeout(CLOSE_MS) }).catch(() => {});
    }
    socket?.terminate();
  }
}
