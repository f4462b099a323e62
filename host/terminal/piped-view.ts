/** The station in a pipeline: entries as JSON Lines on stdout, news on stderr, commands from stdin. */

import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { parametersOf } from "../../shared/messages/catalog.js";
import { type Entry, isBookkeeping, jsonOf } from "../entries/entry.js";
import { clockText } from "../entries/value-text.js";
import { errorCode, errorText } from "../errors.js";
import { printable } from "../printable.js";
import { describeEntry } from "../station/describe.js";
import type { Station } from "../station/station.js";
import { CommandLine, MAX_LINE_LENGTH } from "./commands.js";
import { FlightNotes } from "./flight-notes.js";
import { LineWriter, nonBlocking } from "./line-writer.js";
import { isNotable, type TerminalView, type ViewOptions } from "./view.js";

const STDOUT_LIMIT_BYTES = 4 * 1024 * 1024;
const STDERR_LIMIT_BYTES = 256 * 1024;
/** How long a scripted line waits for an aircraft that is not connected yet. */
const CONNECT_TIMEOUT_MS = 30_000;
const CONNECT_POLL_MS = 50;

export class PipedView implements TerminalView {
  private readonly stderr = new LineWriter(nonBlocking(process.stderr), { limitBytes: STDERR_LIMIT_BYTES });
  private readonly stdout: LineWriter;
  private readonly commandLine: CommandLine;
  private readonly notes = new FlightNotes();
  private closed = false;
  /** What became of the script's lines, and whether one is running. */
  private readonly script = { isRunning: false, failed: false, succeeded: false };

  constructor(
    private readonly station: Station,
    private readonly options: ViewOptions,
  ) {
    const warn = (code: string, text: string): void =>
      this.closed ? this.print(text) : queueMicrotask(() => station.note("warning", code, text));
    this.stdout = new LineWriter(nonBlocking(process.stdout), {
      limitBytes: STDOUT_LIMIT_BYTES,
      onStall: () =>
        warn("output-slow", "The output is not being read; lines are skipped, but still recorded"),
      onSkipped: (count) =>
        warn("output-skipped", `${count} lines of output were skipped; they are in the recording`),
      onClosed: (error) => {
        // As with any filter, a closed pipe ends the run. A failing file is no reason to end a flight.
        if (errorCode(error) === "EPIPE") options.onQuit();
        else warn("output-failed", `The output failed (${errorText(error)}); the recording goes on`);
      },
    });
    this.commandLine = new CommandLine(station, [this.notes.command(), ...(options.commands ?? [])]);
    station.on("entry", (entry) => this.show(entry));
    station.on("present", (sample) => this.notes.take(sample));
    // Reading a terminal would suspend a station that runs in the background.
    if (!process.stdin.isTTY) this.runScript(process.stdin).catch(() => {});
  }

  print(line: string): void {
    (this.printsJson ? this.stderr : this.stdout).writeLine(printable(line));
  }

  async close(): Promise<void> {
    this.closed = true;
    if (this.script.failed && !this.script.succeeded) {
      this.print("kiteline: none of the piped commands was done; the lines above say why");
      process.exitCode = 1;
    }
    await this.stdout.drain();
    await this.stderr.drain();
  }

  private get printsJson(): boolean {
    return this.options.json || !this.options.events;
  }

  private show(entry: Entry): void {
    if (this.script.isRunning) this.judge(entry);
    const isWanted = this.options.events ? isNotable(entry) : !isBookkeeping(entry);
    if (isWanted && this.printsJson) this.stdout.writeLine(printable(jsonOf(entry)));
    if (isNotable(entry)) this.print(`${clockText(entry.timeMs)} ${describeEntry(entry)}`);
    for (const line of this.notes.take(entry)) this.print(line);
  }

  private judge(entry: Entry): void {
    if (entry.kind === "outcome") this.script[entry.outcome === "done" ? "succeeded" : "failed"] = true;
    if (entry.kind === "marker" || (entry.kind === "raw" && entry.direction === "up"))
      this.script.succeeded = true;
  }

  private refuse(why: string): void {
    this.script.failed = true;
    this.station.note("error", "bad-input", `Not sent: ${why}`);
  }

  /** One line at a time, each after the outcome of the one before, as a script expects. */
  private async runScript(input: Readable): Promise<void> {
    for await (const line of boundedLines(input)) {
      await this.awaitAircraft(line);
      if (this.closed) return;
      this.script.isRunning = true;
      try {
        const { lines, sent, later } = this.commandLine.run(line);
        for (const text of (await later) ?? lines) this.print(text);
        await sent?.outcome;
      } catch (error) {
        this.refuse(errorText(error));
      }
      this.script.isRunning = false;
    }
    if (this.commandLine.question) this.refuse('a hazardous command needs a line "yes" after it');
  }

  private async awaitAircraft(line: string): Promise<void> {
    const isReady = (): boolean => {
      if (/^\s*\/wdp\b/.test(line)) return this.station.status().state === "up";
      if (/^\s*\/(parameters|set|save|load)\b/.test(line)) {
        const { catalog, parameters = {} } = this.station;
        return catalog !== undefined && Object.keys(parameters).length === parametersOf(catalog).length;
      }
      return /^\s*(\/|$)/.test(line) || this.station.catalog !== undefined;
    };
    for (let waitedMs = 0; waitedMs < CONNECT_TIMEOUT_MS && !this.closed; waitedMs += CONNECT_POLL_MS) {
      if (isReady()) return;
      await sleep(CONNECT_POLL_MS);
    }
  }
}

/** Of an overlong line, only enough is kept to refuse it. */
async function* boundedLines(input: Readable): AsyncGenerator<string> {
  let partial = "";
  for await (const text of input.setEncoding("utf8")) {
    const lines = (partial + text).split("\n");
    partial = (lines.pop() as string).slice(0, MAX_LINE_LENGTH + 1);
    yield* lines;
  }
  if (partial !== "") yield partial;
}
