import { fork } from "node:child_process";
import { join } from "node:path";
import { packageRoot } from "../package-root.js";
import { type Clock, SYSTEM_CLOCK } from "../transport/clock.js";
import type { UploaderEvent, UploaderRequest } from "./uploader.js";

const UPLOADER = join(packageRoot(), "dist/host/flash/uploader.js");
const OPEN_TIMEOUT_MS = 20_000;
const CLOSE_TIMEOUT_MS = 5000;
/** A page erase or a compaction can stop the interpreter for seconds. */
const ANSWER_TIMEOUT_MS = 12_000;
const MAX_OUTPUT_CHARACTERS = 256 * 1024;

/** The board did not answer in time. */
export class BoardTimeout extends Error {}

/** A conversation with a board's JavaScript console. Every wait in it ends. */
export class BoardConsole {
  /** What the board has printed since this was last emptied, up to a limit. */
  output = "";
  onOutput: ((text: string) => void) | undefined;
  private failure: Error | undefined;
  private wake: ((event?: UploaderEvent) => void) | undefined;
  private questions = 0;
  private readonly child = fork(UPLOADER, { stdio: ["ignore", "ignore", "ignore", "ipc"] });

  /** The waits for the board are on `clock`. */
  constructor(readonly clock: Clock = SYSTEM_CLOCK) {
    this.child.on("message", (event: UploaderEvent) => this.handle(event));
    this.child.on("error", (error) => this.fail(`the uploader failed: ${error.message}`));
    this.child.on("exit", (code, signal) =>
      this.fail(`the uploader ended with ${signal ?? `status ${code}`}`),
    );
  }

  async open(port: string, baud: number): Promise<void> {
    this.send({ kind: "open", port, baud });
    const opened = await this.next(OPEN_TIMEOUT_MS, ({ kind }) => kind === "opened", SYSTEM_CLOCK);
    if (!opened) throw new Error("the port did not open in time; unplug the board and plug it in again");
  }

  /** The value of an expression on the board. An exception there comes back as its message alone. */
  async evaluate(expression: string, timeoutMs = ANSWER_TIMEOUT_MS): Promise<unknown> {
    const question = ++this.questions;
    // Uncaught, an exception would print the line that caused it, and that line may hold the key.
    const guarded = `(function(){try{return[${question},0,${expression}]}catch(e){return[${question},1,""+e]}})()`;
    this.send({ kind: "evaluate", expression: guarded });
    const answer = await this.next(timeoutMs, (event) => answerIn(event, question));
    if (!answer) throw new BoardTimeout("the board stopped answering; check its cable and power");
    if (answer[1]) throw new Error(`the board reports "${answer[2]}"`);
    return answer[2];
  }

  /** Types on the console, and expects nothing back. */
  type(text: string): void {
    this.send({ kind: "type", text });
  }

  /** Waits while the board prints. Throws if the connection fails meanwhile. */
  async listen(durationMs: number): Promise<void> {
    await this.next(durationMs, () => false);
  }

  /** Ends the present wait, and all later ones, with this reason. */
  fail(reason: string): void {
    this.failure ??= new Error(reason);
    this.wake?.();
  }

  /** Resolves once the port is free. */
  async close(): Promise<void> {
    if (this.child.exitCode !== null || this.child.signalCode !== null || this.child.pid === undefined)
      return;
    // Windows has no signal that a process can act on, so the closed channel is what asks it to end.
    if (this.child.connected) this.child.disconnect();
    const overdue = setTimeout(() => this.child.kill("SIGKILL"), CLOSE_TIMEOUT_MS);
    await new Promise((ended) => this.child.once("exit", ended));
    clearTimeout(overdue);
  }

  private send(request: UploaderRequest): void {
    if (this.child.connected) this.child.send(request, () => {});
  }

  private handle(event: UploaderEvent): void {
    if (event.kind === "failed") this.fail(event.reason);
    else if (event.kind !== "output") this.wake?.(event);
    else {
      if (this.output.length < MAX_OUTPUT_CHARACTERS) this.output += event.text;
      this.onOutput?.(event.text);
    }
  }

  /** The first thing that `pick` finds in an event, or undefined when the time is up. */
  private next<T>(
    timeoutMs: number,
    pick: (event: UploaderEvent) => T,
    clock = this.clock,
  ): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      const cancel = clock.after(timeoutMs, () => resolve(undefined));
      this.wake = (event) => {
        const found = event && pick(event);
        if (!this.failure && !found) return;
        cancel();
        if (this.failure) reject(this.failure);
        else resolve(found);
      };
      this.wake();
    });
  }
}

function answerIn(event: UploaderEvent, question: number): unknown[] | undefined {
  try {
    const answer: unknown = event.kind === "answer" && JSON.parse(event.json);
    return Array.isArray(answer) && answer[0] === question ? answer : undefined;
  } catch {
    return undefined;
  }
}
