/**
 * The calls that a program makes of a station, whether that runs in this process or in another.
 *
 * - Nothing is sent to an aircraft, or shown of one, whose definitions disagree with the program's.
 * - A command waits for the definitions. A control never waits.
 * - Every wait ends: with its answer, at its timeout, or when the station closes.
 */

import { EventEmitter } from "node:events";
import type { MessageInfo, Scalar, Values } from "../../shared/messages/catalog.js";
import type { Definitions, MessageKind, NamesOf } from "../../shared/messages/definitions.js";
import { memoised } from "../collections.js";
import type { Entry, OutcomeEntry, StationStatus } from "../entries/entry.js";
import type { FetchedFile, FileAction, FileList, OfferedFile } from "../files/file-list.js";
import type { FlightEvents } from "../flight/flight.js";
import { decodedMessageNamed } from "../mavlink/decoder.js";
import { carriesMavlink } from "../mavlink/frames.js";
import { quote } from "../messages/codec.js";
import { valuesFromJson } from "../messages/json.js";
import { definitionsText, parseCatalog } from "../messages/parse.js";
import type { Clock } from "../transport/clock.js";
import { disagreement } from "./agreement.js";
import { NewestSamples, SampleRun } from "./samples.js";
import type {
  Collection,
  CommandOptions,
  CommandResult,
  Latest,
  ParameterValues,
  SampleName,
  SampleValues,
  SendCalls,
  SendCommandArguments,
  SetCalls,
  SettableValues,
  WaitOptions,
} from "./typed.js";

/** Long enough for the definitions to cross the slowest radio. */
const DEFAULT_TIMEOUT_MS = 120_000;
/** The longest delay that Node's timers take. */
const MAX_WAIT_MS = 2 ** 31 - 1;
const SAMPLED: MessageKind[] = ["telemetry", "live"];
const SENT: MessageKind[] = ["command", "control"];

export interface PendingCommand {
  outcome: Promise<OutcomeEntry>;
}

/** Listeners run between the link's reads, so they must be quick. */
export abstract class TypedStation<
  D extends Definitions = Definitions,
  Sent extends PendingCommand = PendingCommand,
> extends EventEmitter<FlightEvents> {
  /** A function for each command and control. A control returns whether it went, and a command its outcome. */
  readonly send = byName(this.sendByName.bind(this)) as SendCalls<D>;
  /** A function for each parameter. */
  readonly set = byName(this.setByName.bind(this)) as SetCalls<D>;
  protected readonly newest = new NewestSamples();
  /** The last status, which is at most a second old. */
  protected lastStatus: StationStatus | undefined;
  protected closing: Promise<void> | undefined;
  private readonly expected: MessageInfo[] | undefined;
  /** Empty for definitions that agree with the program's. */
  private readonly differenceFrom = memoised(
    (messages: readonly MessageInfo[]) => disagreement(this.expected ?? [], messages) ?? "",
  );
  /** The ids of the definitions that disagree. A spool may hold samples of an earlier program. */
  private readonly foreignCatalogs = new Set<string>();
  private readonly waits = new Set<() => void>();
  private readonly runs = new Set<SampleRun>();

  protected constructor(
    protected readonly clock: Clock,
    messages: D | undefined,
  ) {
    super();
    this.expected = messages && parseCatalog(definitionsText(messages)).messages;
    this.on("entry", (entry) => this.follow(entry));
    this.on("present", (sample) => this.follow(sample));
  }

  /** The present time on the clock of the entries, in Unix milliseconds. */
  abstract nowMs(): number;
  /** Notes the present moment in the recording. */
  abstract mark(text?: string): unknown;
  /** The aircraft's files as last listed, and how far each has come. */
  abstract get fileList(): FileList;
  /** Lists, fetches or cancels, without waiting for the aircraft. */
  abstract actOnFiles(action: FileAction): unknown;

  /** Those of the connected aircraft, once they have arrived. */
  protected abstract get aircraftMessages(): readonly MessageInfo[] | undefined;
  protected abstract get aircraftParameters(): Values | undefined;
  protected abstract giveCommand(name: string, values: Values, options: CommandOptions): Sent;
  protected abstract giveParameter(name: string, value: Scalar): Sent;
  protected abstract giveControl(name: string, values: Values): boolean;
  protected abstract readFetched(name: string, path: string): Uint8Array | Promise<Uint8Array>;
  protected abstract shutDown(): Promise<void>;
  /** Called before each call that needs the link to run. */
  protected begin(): void {}

  /** The connected aircraft's parameters, once they have been read. */
  get parameters(): ParameterValues<D> | undefined {
    this.agreedMessages();
    return this.aircraftParameters as ParameterValues<D> | undefined;
  }

  /** The values of each message's newest sample. Throws if the aircraft's definitions disagree. */
  get latest(): Latest<D> {
    this.begin();
    const messages = this.agreedMessages() ?? this.expected;
    const fieldsOf = (name: string) => this.definitionOf(name, messages)?.fields ?? [];
    return Object.fromEntries(
      [...this.newest].map(([name, { values }]) => [name, valuesFromJson(fieldsOf(name), values)]),
    ) as Latest<D>;
  }

  /** Resolves once the aircraft's definitions and parameters are known. */
  ready(options: WaitOptions = {}): Promise<void> {
    return this.timed(this.untilReady(options).then(() => {}));
  }

  /** Lets time pass, on the station's own clock. */
  wait(durationMs: number): Promise<void> {
    return this.timed(this.until<void>(() => undefined, durationMs));
  }

  /**
   * Resolves with the first sample that passes the test and is the newest. That may be the latest one, while the
   * link is up and the aircraft has not restarted since. Without a test, it is the next one. With `sinceMs`, only
   * a sample taken from that time on counts.
   */
  waitFor<Name extends SampleName<D>>(
    name: Name,
    test?: (values: SampleValues<D, Name>) => unknown,
    { timeoutMs, sinceMs = -Infinity }: WaitOptions & { sinceMs?: number } = {},
  ): Promise<SampleValues<D, Name>> {
    const present = this.newest.get(name);
    let tried = test && present?.isOfThisBoot && this.lastStatus?.state === "up" ? undefined : present;
    const find = (): SampleValues<D, Name> | undefined => {
      const [message, sample] = [this.find(name, SAMPLED), this.newest.get(name)];
      if (!message || !sample || sample === tried || sample.sampleMs < sinceMs) return undefined;
      tried = sample;
      const values = valuesFromJson(message.fields, sample.values) as SampleValues<D, Name>;
      return !test || test(values) ? values : undefined;
    };
    const whatFailed = (): string => {
      const last = this.newest.get(name);
      if (!last || !test) return `no ${quote(name)} arrived`;
      return `no ${quote(name)} passed the test, the last being ${JSON.stringify(last.values)},`;
    };
    return this.timed(this.within(find, timeoutMs, whatFailed));
  }

  /** Keeps every sample of a message that is taken from now until `stop`. */
  collect<Name extends SampleName<D>>(name: Name): Collection<SampleValues<D, Name>> {
    this.begin();
    this.find(name, SAMPLED);
    const run = new SampleRun(name, this.nowMs());
    this.runs.add(run);
    const find = () => {
      const message = this.find(name, SAMPLED);
      if (run.flaw) throw new Error(`samples of ${quote(name)} may be missing: ${run.flaw}`);
      return message && (run.isComplete || message.kind === "live") ? run.samples(message.fields) : undefined;
    };
    return {
      stop: ({ timeoutMs } = {}) => {
        run.toMs = Math.min(run.toMs, this.nowMs());
        const whole = this.within(find, timeoutMs, () => `the last of ${quote(name)} did not arrive`);
        return this.timed(whole.finally(() => this.runs.delete(run))) as Promise<never>;
      },
    };
  }

  /** Asks the aircraft which files it offers. A listener gives those that it has heard of. */
  listFiles({ timeoutMs }: WaitOptions = {}): Promise<readonly OfferedFile[]> {
    const list = async (): Promise<readonly OfferedFile[]> => {
      const sinceMs = await this.askOfFiles({ action: "list" });
      const find = () => ((this.fileList.listedMs ?? 0) >= sinceMs ? this.fileList.files : undefined);
      return this.within(find, timeoutMs, () => "the aircraft did not list its files");
    };
    return this.timed(list());
  }

  /** Resolves once the file is whole on the station's disk. `timeoutMs` counts from the last of it that came. */
  fetchFile(name: string, { timeoutMs }: WaitOptions = {}): Promise<FetchedFile> {
    const fetch = async (): Promise<FetchedFile> => {
      const sinceMs = await this.askOfFiles({ action: "fetch", name });
      let last: OfferedFile | undefined;
      const findNews = (): OfferedFile | undefined => {
        const file = this.fileList.files.find((each) => each.name === name);
        const isOld =
          (file?.state === "saved" || file?.state === "failed") && (file.endedMs as number) < sinceMs;
        return isOld || (file?.state === last?.state && file?.receivedBytes === last?.receivedBytes)
          ? undefined
          : file;
      };
      for (;;) {
        last = await this.within(findNews, timeoutMs, () => `no more of ${quote(name)} arrived`);
        if (last.state === "failed") throw new Error(`${quote(name)} was not fetched: ${last.problem}`);
        const path = last.state === "saved" && last.path;
        if (path) return { path, bytes: await this.readFetched(name, path) };
      }
    };
    return this.timed(fetch());
  }

  /** Throws, sending nothing, for an unknown name or a value out of range, and before the definitions are known. */
  sendCommand<Name extends NamesOf<D, "command">>(name: Name, ...given: SendCommandArguments<D, Name>): Sent {
    const [values = {}, options = {}] = given as [Values?, CommandOptions?];
    this.agreedMessages();
    // Without `messages`, the caller is a console or a broker, which has asked for consent in its own way.
    if (this.expected) requireConsent(this.find(name, ["command"]), options);
    return this.withTimedOutcome(this.giveCommand(name, values, options));
  }

  /** A command like any other, named "set" and the parameter's name. Throws as `sendCommand` does. */
  setParameter<Name extends keyof SettableValues<D> & string>(
    name: Name,
    value: SettableValues<D>[Name],
  ): Sent {
    this.agreedMessages();
    return this.withTimedOutcome(this.giveParameter(name, value as Scalar));
  }

  /** Throws as `sendCommand` does. False while there is no session. */
  sendControl<Name extends NamesOf<D, "control">>(
    name: Name,
    values: string extends keyof D ? Values : SampleValues<D, Name>,
  ): boolean {
    this.agreedMessages();
    return this.giveControl(name, values as Values);
  }

  /**
   * An open station settles its commands and finishes the recording, and rejects if that could not be written.
   * An attached one gives up the sticks, and leaves the station running.
   */
  close(): Promise<void> {
    this.closing ??= this.shutDown();
    this.checkWaits();
    return this.closing;
  }

  /** Why nothing can be waited for, while that is so. */
  protected get failure(): string | undefined {
    return this.closing && "the station is closed";
  }

  /** Call when anything that a wait depends on has changed, other than by an entry. */
  protected checkWaits(): void {
    for (const check of this.waits) check();
  }

  /** Entries have been missed. */
  protected spoilRuns(why: string): void {
    for (const run of this.runs) run.flaw ??= why;
  }

  /** Resolves with what `find` first returns that is not undefined, and else with `atEnd`. Either may throw. */
  protected until<Found>(
    find: () => Found | undefined,
    limitMs: number,
    atEnd?: () => Found,
  ): Promise<Found> {
    return new Promise((resolve, reject) => {
      if (!(limitMs >= 0 && (limitMs <= MAX_WAIT_MS || limitMs === Infinity)))
        throw new RangeError(`a wait must last from 0 to ${MAX_WAIT_MS} ms, not ${limitMs}`);
      this.begin();
      const check = (isOver = false): void => {
        try {
          if (this.failure) throw new Error(this.failure);
          const found = find();
          if (found === undefined && !isOver) return;
          resolve(found ?? (atEnd?.() as Found));
        } catch (error) {
          reject(error);
        }
        this.waits.delete(check);
        cancel?.();
      };
      const cancel = limitMs === Infinity ? undefined : this.clock.after(limitMs, () => check(true));
      this.waits.add(check);
      check();
    });
  }

  private within<Found>(
    find: () => Found | undefined,
    timeoutMs: number | undefined,
    whatFailed: () => string,
  ): Promise<Found> {
    const limitMs = timeoutMs ?? DEFAULT_TIMEOUT_MS;
    return this.until(find, limitMs, () => {
      const why = this.lastStatus?.why;
      throw new Error(`${whatFailed()} within ${limitMs} ms${why ? `; ${why}` : ""}`);
    });
  }

  /** Gives the time after which an answer is one to this question. A listener takes what it has. */
  private async askOfFiles(action: FileAction): Promise<number> {
    this.begin();
    const sinceMs = this.nowMs();
    await this.actOnFiles(action);
    return this.lastStatus?.listening ? -Infinity : sinceMs;
  }

  /** Not `async`: a further turn would let a command overtake a set that was given before it. */
  private untilReady({ timeoutMs }: WaitOptions): Promise<unknown> {
    const isReady = (): true | undefined => {
      const messages = this.agreedMessages();
      const lacksParameters = messages?.some(({ kind }) => kind === "parameters") && !this.aircraftParameters;
      // A listener cannot ask for them.
      return messages && (!lacksParameters || this.lastStatus?.listening) ? true : undefined;
    };
    const lacking = () => (this.aircraftMessages ? "parameters" : "definitions");
    return this.within(isReady, timeoutMs, () => `the aircraft did not give its ${lacking()}`);
  }

  private sendByName(name: string, values: Values = {}, options: CommandOptions & WaitOptions = {}): unknown {
    this.begin();
    const known = this.expected ?? this.aircraftMessages;
    if (known?.find((each) => each.name === name)?.kind === "control") {
      if (this.failure) throw new Error(this.failure);
      return this.agreedMessages() !== undefined && this.giveControl(name, values);
    }
    const sent = this.timed(this.sendOnceDefined(name, values, options));
    // It may be a control, which nobody awaits. Its own `then` would let virtual time pass.
    if (!known) Promise.prototype.then.call(sent, undefined, () => {});
    return sent;
  }

  private async sendOnceDefined(
    name: string,
    values: Values,
    { timeoutMs, ...options }: CommandOptions & WaitOptions,
  ): Promise<CommandResult<Values> | false> {
    const whatFailed = (): string => `${quote(name)} was not sent: the aircraft did not give its definitions`;
    const message = await this.within(() => this.find(name, SENT), timeoutMs, whatFailed);
    // It was not known to be a control, and by now it is too late for it.
    if (message.kind === "control") return false;
    requireConsent(message, options);
    const { outcome, reason, reply } = await this.giveCommand(name, values, options).outcome;
    return { outcome, reason, reply: reply && valuesFromJson(message.reply ?? [], reply) };
  }

  private setByName(name: string, value: Scalar, options: WaitOptions = {}): Promise<CommandResult> {
    const settled = this.untilReady(options).then(() => this.giveParameter(name, value).outcome);
    return this.timed(settled.then(({ outcome, reason }) => ({ outcome, reason })));
  }

  /** Undefined until the definitions are known. Throws if they disagree, or as soon as the name is known to be wrong. */
  private find(name: string, kinds: MessageKind[]): MessageInfo | undefined {
    const messages = this.agreedMessages();
    const known = (messages ?? this.expected)?.filter(({ kind }) => kinds.includes(kind));
    const message = this.definitionOf(name, known);
    if (message || !known) return messages && message;
    const names = known.map((each) => each.name).join(", ") || "none";
    throw new Error(`the aircraft has no ${kinds.join(" or ")} message ${quote(name)}; it has ${names}`);
  }

  private definitionOf(name: string, messages: readonly MessageInfo[] = []): MessageInfo | undefined {
    const isBridge = carriesMavlink({ messages: messages.filter(({ kind }) => SAMPLED.includes(kind)) });
    return messages.find((each) => each.name === name) ?? (isBridge ? decodedMessageNamed(name) : undefined);
  }

  private agreedMessages(): readonly MessageInfo[] | undefined {
    const messages = this.aircraftMessages;
    const difference = messages && this.differenceFrom(messages);
    if (!difference) return messages;
    throw new Error(
      `the aircraft's definitions disagree with this program's messages: ${difference}; flash the app that they belong to`,
    );
  }

  /** Takes every entry and sample of the present, and what is decoded from them. */
  protected follow(entry: Entry): void {
    if (entry.kind === "telemetry") {
      // An unplaced sample is from an earlier boot, and would pass for a fresh one.
      if (entry.placed === false || this.foreignCatalogs.has(entry.catalogId)) return;
      this.newest.offer(entry.name, entry);
      if (!entry.present) for (const run of this.runs) run.add(entry);
    } else {
      if (entry.kind === "status") this.lastStatus = entry.status;
      if (entry.kind === "aircraft") this.newest.meet(entry.aircraft.name);
      if (entry.kind === "event" && entry.code === "aircraft-restarted") this.newest.endBoot();
      if (entry.kind === "definitions" && this.differenceFrom(entry.catalog.messages))
        this.foreignCatalogs.add(entry.catalog.id);
      for (const run of this.runs) run.watch(entry);
    }
    this.checkWaits();
  }

  private withTimedOutcome(sent: Sent): Sent {
    return { ...sent, outcome: this.timed(sent.outcome) };
  }

  private timed<Result>(promise: Promise<Result>): Promise<Result> {
    return this.clock.virtual?.runFor(promise) ?? promise;
  }
}

function requireConsent(message: MessageInfo | undefined, { confirm }: CommandOptions): void {
  if (message?.hazardous && confirm !== true)
    throw new Error(`${message.name} is hazardous: add { confirm: true } after its values to send it`);
}

/** An object with a function of every name that a message can have. `await` must not take it for a promise. */
function byName(call: (name: string, ...given: never[]) => unknown): object {
  return new Proxy(
    {},
    {
      get: (target, name) =>
        typeof name === "symbol" || name in target || name === "toJSON" || name === "then"
          ? Reflect.get(target, name)
          : call.bind(undefined, name),
    },
  );
}
