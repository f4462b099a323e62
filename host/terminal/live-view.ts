/**
 * The station on a terminal: a log that scrolls as usual, and under it a live panel and a prompt.
 *
 * Readline edits the line but draws nothing. All drawing is done here, a whole frame at a time and only when
 * the last frame has gone out, so a slow SSH session sees fewer frames and never delays the link.
 */

import { createInterface, emitKeypressEvents, type Interface, type Key } from "node:readline";
import { PassThrough, Writable } from "node:stream";
import type { Entry } from "../entries/entry.js";
import { clockText } from "../entries/value-text.js";
import { errorText } from "../errors.js";
import { printable } from "../printable.js";
import { describeEntry } from "../station/describe.js";
import type { Station } from "../station/station.js";
import { CommandLine, MAX_LINE_LENGTH } from "./commands.js";
import { FlightNotes } from "./flight-notes.js";
import { drained, nonBlocking } from "./line-writer.js";
import type { LocalCommand } from "./local-command.js";
import { Panel, paint, type Tone, type TonedText } from "./panel.js";
import { isNotable, type TerminalView, type ViewOptions } from "./view.js";

const FRAME_MS = 200;
const MAX_WAITING_LINES = 500;
const HISTORY_LINES = 200;
/** Left to the log, above the panel. */
const LOG_ROWS = 6;
const MIN_PANEL_ROWS = 3;
const MIN_COLUMNS = 20;
const ERASE_LINE = "\x1b[2K";
const ERASE_BELOW = "\x1b[J";
/** Without wrapping, each row of the panel is one row of the screen, whatever the width of its characters. */
const [NO_WRAP, WRAP] = ["\x1b[?7l", "\x1b[?7h"];

export class LiveView implements TerminalView {
  private readonly output = nonBlocking(process.stdout);
  private readonly colour = process.stdout.hasColors();
  private readonly panel = new Panel();
  private readonly notes = new FlightNotes();
  private readonly commandLine: CommandLine;
  private readonly editor: Interface;
  private readonly frameTimer = setInterval(() => this.draw(), FRAME_MS);
  private readonly waitingLines: TonedText[] = [];
  private skippedCount = 0;
  private watched = new Set<string>();
  private completions: string[] = [];
  private drawn = { frame: "", rowCount: 0 };
  private editorClosed = false;
  private closed = false;

  constructor(
    private readonly station: Station,
    options: ViewOptions,
  ) {
    const { commands = [] } = options;
    this.commandLine = new CommandLine(station, [this.watchCommand(), this.notes.command(), ...commands]);
    this.editor = createInterface({
      input: new PassThrough(),
      output: new Writable({ write: (_bytes, _encoding, done) => done() }),
      terminal: true,
      historySize: HISTORY_LINES,
    });
    this.editor.on("line", (line) => this.runLine(line));
    this.editor.on("SIGINT", options.onQuit).on("close", () => {
      this.editorClosed = true;
      options.onQuit();
    });
    // Suspending the station would stop the link and the recording.
    this.editor.on("SIGTSTP", () => {});
    emitKeypressEvents(process.stdin);
    process.stdin.setRawMode(true).on("keypress", (text, key) => this.press(text, key));
    process.stdin.on("end", options.onQuit).on("error", options.onQuit);
    this.output.on("error", options.onQuit);
    station.on("entry", (entry) => this.take(entry));
    station.on("present", (sample) => {
      this.panel.take(sample);
      this.notes.take(sample);
    });
  }

  print(text: string, tone: Tone = "plain"): void {
    if (this.waitingLines.push({ text, tone }) <= MAX_WAITING_LINES) return;
    this.waitingLines.shift();
    this.skippedCount++;
  }

  async close(): Promise<void> {
    clearInterval(this.frameTimer);
    this.closed = true;
    this.output.write(this.backToLog() + ERASE_BELOW + this.takeLog());
    this.editor.close();
    process.stdin.setRawMode(false);
    await drained(this.output);
  }

  private take(entry: Entry): void {
    this.panel.take(entry);
    const topic = "name" in entry ? entry.name : entry.kind;
    const isSent = entry.kind === "raw" && entry.direction === "up" && !entry.reason;
    const isShown = isNotable(entry) || isSent || this.watched.has(topic) || this.watched.has("all");
    const text = isShown && describeEntry(entry);
    if (text) this.print(`${clockText(entry.timeMs)} ${text}`, toneOf(entry));
    for (const line of this.notes.take(entry)) this.print(line);
  }

  private runLine(line: string): void {
    this.print(`${this.prompt()}${line}`, "dim");
    const show = (lines: string[]): void => {
      for (const text of lines) this.print(text);
    };
    const complain = (error: unknown): void => this.print(errorText(error), "alarm");
    try {
      const { lines, later } = this.commandLine.run(line);
      show(lines);
      later?.then(show, complain);
    } catch (error) {
      complain(error);
    }
  }

  /** Readline would take a Tab that arrives with other keys, as over a slow connection, for pasted text. */
  private press(text: string | undefined, key: Key): void {
    if (this.editorClosed) return;
    this.completions = [];
    if (key.name === "tab") this.complete();
    else if (this.editor.line.length <= MAX_LINE_LENGTH || !text || printable(text) !== text) {
      this.editor.write(text, key);
    }
    setImmediate(() => this.draw());
  }

  private complete(): void {
    const [candidates, partial] = this.commandLine.complete(this.editor.line.slice(0, this.editor.cursor));
    let common = candidates[0] ?? partial;
    while (!candidates.every((candidate) => candidate.startsWith(common))) common = common.slice(0, -1);
    this.editor.write(common.slice(partial.length));
    if (candidates.length > 1) this.completions = candidates;
  }

  private watchCommand(): LocalCommand {
    const choices = (): string[] => {
      const messages = this.station.catalog?.messages ?? [];
      const watchable = messages.filter(({ kind }) => kind !== "command" && kind !== "parameters");
      return [...watchable.map(({ name }) => name), "log", "raw", "all"];
    };
    return {
      name: "watch",
      usage: "[NAME...]",
      summary: "log every message of these names; no name stops it",
      choices,
      run: (names): undefined => {
        const unknown = names.find((name) => !choices().includes(name));
        if (unknown !== undefined)
          throw new Error(`cannot watch "${unknown}"; choose from ${choices().join(", ")}`);
        this.watched = new Set(names);
      },
    };
  }

  private prompt(): string {
    return `${this.commandLine.question ?? "kiteline>"} `;
  }

  private draw(): void {
    if (this.closed || this.output.writableLength > 0 || !this.output.writable) return;
    const columns = Math.max(MIN_COLUMNS, (process.stdout.columns || 80) - 1);
    const maxRows = Math.max(MIN_PANEL_ROWS, (process.stdout.rows || 24) - LOG_ROWS);
    const nowMs = this.station.nowMs();
    const rows = this.panel.rows(this.station.status(), nowMs, columns, maxRows, this.notes.position(nowMs));
    if (this.completions.length > 0) rows.push([{ text: this.completions.join(" "), tone: "dim" }]);
    const painted = rows.map(
      (row) => `${ERASE_LINE}${row.map((part) => paint(part, this.colour)).join("")}\r\n`,
    );
    const frame = NO_WRAP + painted.join("") + this.promptRow(columns) + WRAP;
    const log = this.takeLog();
    if (log === "" && frame === this.drawn.frame) return;
    this.output.write(this.backToLog() + (log && ERASE_BELOW + log) + frame);
    this.drawn = { frame, rowCount: rows.length };
  }

  /** A long line scrolls sideways. Writing its start a second time puts the cursor in place. */
  private promptRow(columns: number): string {
    const { line, cursor } = this.editor;
    const before = printable(this.prompt() + line.slice(0, cursor)).slice(-columns);
    const after = printable(line.slice(cursor)).slice(0, columns - before.length);
    return `${ERASE_BELOW}${before}${after}\r${before}`;
  }

  private backToLog(): string {
    return this.drawn.rowCount > 0 ? `\r\x1b[${this.drawn.rowCount}A` : "\r";
  }

  private takeLog(): string {
    const lines = this.waitingLines.splice(0);
    const text = `(${this.skippedCount} lines skipped; they are in the recording)`;
    if (this.skippedCount > 0) lines.unshift({ text, tone: "warn" });
    this.skippedCount = 0;
    return lines.map((line) => `${paint(line, this.colour)}\r\n`).join("");
  }
}

function toneOf(entry: Entry): Tone {
  if (entry.kind === "event" || entry.kind === "log")
    return ({ debug: "dim", info: "plain", warning: "warn", error: "alarm" } as const)[entry.level];
  if (entry.kind === "outcome") return entry.outcome === "done" ? "good" : "warn";
  return entry.kind === "loss" ? "warn" : "plain";
}
