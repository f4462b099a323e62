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
import { encodeMessage, quote } from "../messages/codec.js";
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
  private closing: Promise<void> | undefined;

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
    await this.until(
      () => this.state,
      Infinity,
      () => undefined,
    );
    return (await this.post("markers", { text, atMs })) as Marker;
  }

  get fileList(): FileList {
    return this.state?.files ?? { files: [] };
  }

  async actOnFiles(action: FileAction): Promise<void> {
    await this.until(
      () => this.state,
      Infinity,
      () => undefined,
    );
    await this.post("files", action);
  }

  /** Gives up the sticks, and leaves the station running. */
  close(): Promise<void> {
    this.closing ??= this.leave();
    this.checkWaits();
    return this.closing;
  }

  protected get aircraftMessages(): readonly MessageInfo[] | undefined {
    return this.state?.hasDefinitions ? this.state.messages : undefined;
  }

  protected get aircraftParameters(): Values | undefined {
    const values = this.aircraftMessages && this.state?.parameters;
    return values && Object.keys(values).length > 0 ? values : undefined;
  }

  protected get failure(): string | undefined {
    if (this.closing) return "the station is closed";
    const { reconnectMs = DEFAULT_RECONNECT_MS } = this.options;
    if (this.state || performance.now() - this.awayMs < reconnectMs) return undefined;
    return `the station at ${this.url.origin} has been away for over ${reconnectMs} ms: ${this.lastProblem}`;
  }

  protected async readFetched(name: string): Promise<Uint8Array> {
    const address = new URL(`api/file?${new URLSearchParams({ name })}`, this.url);
    const response = await fetch(address, {
      headers: this.headers(),
      signal: AbortSignal.timeout(SILENCE_MS),
    });
    if (!response.ok) throw new Error(((await response.json()) as { error: string }).error);
    return Buffer.from(await response.arrayBuffer());
  }

  protected giveCommand(name: string, values: Values, options: CommandOptions): PendingCommand {
    const { aircraft, nowMs: seenMs } = this.check("command", name, values);
    const { expiryMs, confirm, requestId = randomUUID() } = options;
    if (this.open.has(requestId))
      throw new Error(`another open command has the requestId ${quote(requestId)}`);
    const request = {
      name,
      values: valuesToJson(values),
      expiryMs,
      confirm,
      requestId,
      seenMs,
      aircraft: aircraft?.name,
    };
    const outcome = new Promise<OutcomeEntry>((resolve, reject) => {
      this.open.set(requestId, (entry) => resolve(entry ?? this.unknownOutcome(name)));
      this.post("commands", request).catch((error) =>
        error instanceof Refusal ? reject(error) : resolve(this.unknownOutcome(name)),
      );
    });
    return { outcome: outcome.finally(() => this.open.delete(requestId)) };
  }

  protected giveParameter(name: string, value: Scalar): PendingCommand {
    const { aircraft, nowMs } = this.defined(name);
    const query = { seenMs: String(nowMs), ...(aircraft?.name !== undefined && { aircraft: aircraft.name }) };
    const set = async (): Promise<OutcomeEntry> => {
      const answer = await this.post(`parameters?${new URLSearchParams(query)}`, { [name]: value });
      const [entry] = (answer as { outcomes: OutcomeEntry[] }).outcomes;
      // The aircraft has that value already.
      if (!entry) return { ...this.unknownOutcome(`set ${name}`), outcome: "done", reason: undefined };
      // The answer may overtake the state that has the new value.
      const isShown = () =>
        !this.state ||
        this.state.commands.some(({ commandId, outcome }) => commandId >= entry.commandId && outcome) ||
        undefined;
      await this.until(isShown, SILENCE_MS, () => true).catch(() => {});
      return entry;
    };
    return {
      outcome: set().catch((error) =>
        error instanceof Refusal ? Promise.reject(error) : this.unknownOutcome(`set ${name}`),
      ),
    };
  }

  protected giveControl(name: string, values: Values): boolean {
    const { pilot, status, readOnly, nowMs: seenMs } = this.check("control", name, values);
    if (readOnly || status?.listening)
      throw new Error(`cannot send ${quote(name)}: this station only watches`);
    if (pilot === "another" || pilot === "script") {
      throw new Error(
        `cannot send ${quote(name)}: ${pilot === "another" ? "a page" : "another script"} has the sticks; release them there first`,
      );
    }
    if (pilot === "nobody") this.socket?.send(JSON.stringify({ type: "take", script: true }));
    this.hasSentSticks = true;
    this.socket?.send(JSON.stringify({ type: "control", name, values: valuesToJson(values), seenMs }));
    return status?.state === "up";
  }

  private defined(name: string): State {
    if (this.failure) throw new Error(this.failure);
    if (this.state?.hasDefinitions) return this.state;
    throw new Error(
      `cannot send ${quote(name)}: ${this.state ? "the aircraft has not given its definitions" : "the station is away"}`,
    );
  }

  /** Throws what the station would, so that the caller learns of it at once. */
  private check(kind: "command" | "control", name: string, values: Values): State {
    const state = this.defined(name);
    const message = state.messages.find((each) => each.kind === kind && each.name === name);
    if (!message) throw new Error(`the aircraft has no ${kind} ${quote(name)}`);
    encodeMessage({ id: "0", text: "", messages: [message] }, message, values);
    return state;
  }

  private unknownOutcome(name: string): OutcomeEntry {
    const reason = "the connection to the station ended before its outcome came";
    return { kind: "outcome", timeMs: this.nowMs(), commandId: 0, name, outcome: "unknown", reason };
  }

  private headers(): Record<string, string> {
    const token = this.url.searchParams.get("token");
    return token === null ? {} : { Authorization: `Bearer ${token}` };
  }

  private post(path: string, body: object): Promise<unknown> {
    const { socket } = this;
    const answer = this.requests.then(async () => {
      if (socket !== this.socket) throw new Refusal("the station went away, and nothing was sent");
      const abort = new AbortController();
      const giveUp = (): void => abort.abort(new Error("the station went away before it answered"));
      socket?.once("close", giveUp);
      try {
        const response = await fetch(new URL(`api/${path}`, this.url), {
          method: "POST",
          headers: { ...this.headers(), "Content-Type": "application/json" },
          body: JSON.stringify(body),
          signal: abort.signal,
        });
        const json = (await response.json()) as { error?: string };
        if (!response.ok) throw new Refusal(json.error);
        return json;
      } finally {
        socket?.off("close", giveUp);
      }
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
      socket.on("error", (error) =>
        drop(
          `${errorText(error)}; start "kiteline ground" or "kiteline demo", and give the address that it prints`,
        ),
      );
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
        for (const entry of (this.state && message.entries) || []) this.takeEntry(entry);
        for (const sample of (this.state && message.present) || []) this.emit("present", sample);
        if (this.state) resolve();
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

  private async leave(): Promise<void> {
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
