/**
 * Plays a scenario's script from the ground, and judges it. As from a station, a command waits for the app's
 * definitions, and a control goes now or never.
 */
import type { Entry, OutcomeEntry, TelemetryEntry } from "../../host/entries/entry.js";
import { errorText } from "../../host/errors.js";
import type { Catalog } from "../../shared/messages/catalog.js";
import type { Rig } from "../rig/rig.js";
import { bindScript, type Command, type Control, type ExpectedSample } from "../scenario/bind.js";
import { showDuration } from "../scenario/quantities.js";
import type { Script } from "../scenario/script.js";
import { type CheckResult, judged } from "./result.js";
import type { BenchStation } from "./station.js";

const LOOK_MS = 50;

/** Of the samples that were taken in an expectation's time. */
interface Seen {
  count: number;
  last?: TelemetryEntry;
  /** The first that fits or, where all must, the first that does not. */
  decisive?: TelemetryEntry;
}

export class ScriptPlayer {
  private bound: ReturnType<typeof bindScript> | undefined;
  /** Why the script does not fit the definitions that the app gave. */
  private mistake: string | undefined;
  private readonly sentCounts = new Map<Control, number>();
  /** For each command that has been given: its outcome once it has one, or why it was not taken. */
  private readonly outcomes = new Map<Command, OutcomeEntry | string | undefined>();
  private readonly commandsById = new Map<number, Command>();
  private readonly seen = new Map<ExpectedSample, Seen>();

  /** `clockMs` is the ground's clock, and undefined while the ground is off or busy. */
  constructor(
    private readonly rig: Rig,
    private readonly script: Script,
    private readonly station: BenchStation,
    private readonly clockMs: () => number | undefined,
  ) {
    station.on("entry", (entry) => this.take(entry));
    script.controls.forEach(({ fromMs, toMs, perSecond }, index) => {
      const stop = rig.every(1000 / perSecond, () => (rig.nowMs < toMs ? this.steer(index) : stop()), fromMs);
    });
    for (const { fromMs } of script.commands) rig.at(fromMs, () => this.giveCommands());
    if (script.commands.length > 0) rig.every(LOOK_MS, () => this.giveCommands());
  }

  /** Whether a command has yet to be given, or to end. */
  get isBusy(): boolean {
    return this.bound?.commands.some((command) => !this.outcomes.get(command)) ?? false;
  }

  checks(): CheckResult[] {
    const { bound } = this;
    if (Object.values(this.script).flat().length === 0) return [];
    if (!bound) return [judged("the app's messages", false, this.mistake ?? "the app gave no definitions")];
    return [
      ...bound.controls.map((control) => this.judgeControl(control)),
      ...bound.commands.map((command) => this.judgeCommand(command)),
      ...bound.samples.map((expected) => this.judgeSamples(expected)),
    ];
  }

  private take(entry: Entry): void {
    if (entry.kind === "definitions" && entry.live) this.bind(entry.catalog);
    const command = entry.kind === "outcome" && this.commandsById.get(entry.commandId);
    if (command) this.outcomes.set(command, entry);
    // Of a sample that is not placed, only the arrival is known.
    if (entry.kind !== "telemetry" || entry.placed === false) return;
    const atMs = entry.sampleMs - this.station.epochMs;
    for (const [{ name, fromMs, toMs, always, condition }, seen] of this.seen) {
      if (name !== entry.name || atMs < fromMs || atMs > toMs) continue;
      seen.count++;
      seen.last = entry;
      if (condition.fits(entry.values) !== always) seen.decisive ??= entry;
    }
  }

  private bind(catalog: Catalog): void {
    if (this.bound) return;
    try {
      this.bound = bindScript(this.script, catalog);
      for (const expected of this.bound.samples) this.seen.set(expected, { count: 0 });
    } catch (error) {
      this.mistake = errorText(error);
    }
  }

  /** Of two items for one control, the later start wins while it lasts. */
  private steer(index: number): void {
    const [clockMs, { nowMs }] = [this.clockMs(), this.rig];
    if (!this.bound || !this.station.catalog || clockMs === undefined) return;
    const control = this.bound.controls[index];
    const isInForce = ({ name, fromMs, toMs }: Control): boolean =>
      name === control.name && fromMs <= nowMs && nowMs < toMs;
    if (this.bound.controls.findLast(isInForce) === control && this.station.sendControl(control, clockMs))
      this.sentCounts.set(control, (this.sentCounts.get(control) ?? 0) + 1);
  }

  private giveCommands(): void {
    const { outcomes, station } = this;
    const clockMs = this.clockMs();
    if (!this.bound || !station.catalog || clockMs === undefined) return;
    for (const command of this.bound.commands.slice(outcomes.size)) {
      if (command.fromMs > this.rig.nowMs) return;
      outcomes.set(command, undefined);
      try {
        this.commandsById.set(station.sendCommand(command, clockMs), command);
      } catch (error) {
        outcomes.set(command, errorText(error));
      }
    }
  }

  private judgeControl(control: Control): CheckResult {
    const count = this.sentCounts.get(control) ?? 0;
    const never =
      "none was sent: in its time there was no link, or no definitions yet, or a later item took its place";
    const name = `${control.name} from ${showDuration(control.fromMs)}`;
    return judged(name, count > 0, count > 0 ? `${count} were sent` : never);
  }

  private judgeCommand(command: Command): CheckResult {
    const { kind, fromMs, byMs, outcomes, condition } = command;
    const name = `${kind === "parameter" ? "set " : ""}${command.name} at ${showDuration(fromMs)}`;
    const entry =
      this.outcomes.get(command) ??
      (this.outcomes.has(command) ? "it had no outcome yet" : "it was never sent");
    if (typeof entry === "string") return judged(name, false, entry);
    const { outcome, reason, reply = {}, timeMs } = entry;
    const withValues = (text: string): string => (condition.text ? ` with ${text}` : "");
    const came = `${outcome}${reason ? ` (${reason})` : ""}${entry.reply ? withValues(condition.show(reply)) : ""} at ${this.show(timeMs)}`;
    const expected = `${outcomes.join(" or ")}${withValues(condition.text)}${byMs < Infinity ? ` by ${showDuration(byMs)}` : ""}`;
    const passed =
      outcomes.includes(outcome) &&
      timeMs - this.station.epochMs <= byMs &&
      (outcome !== "done" || condition.fits(reply));
    return judged(name, passed, passed ? came : `${came}; expected ${expected}`);
  }

  private judgeSamples(expected: ExpectedSample): CheckResult {
    const { fromMs, toMs, always, condition } = expected;
    const time = `${fromMs > 0 ? `from ${showDuration(fromMs)} ` : ""}${always ? "until" : "by"} ${showDuration(toMs)}`;
    const name = [expected.name, condition.text, time].filter(Boolean).join(" ");
    const { count, last, decisive } = this.seen.get(expected) as Seen;
    const show = ({ values, sampleMs }: TelemetryEntry): string =>
      `${condition.show(values) || "one"} at ${this.show(sampleMs)}`;
    if (!last) return judged(name, false, "no sample of that time arrived");
    if (decisive) return judged(name, !always, show(decisive));
    if (always) return judged(name, true, `all ${count} fit`);
    return judged(name, false, `none of ${count} fits; the last had ${show(last)}`);
  }

  private show(timeMs: number): string {
    return showDuration(Math.round(timeMs - this.station.epochMs));
  }
}
