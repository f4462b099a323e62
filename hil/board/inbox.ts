/**
 * What is sent to Espruino's Linux build, as a file of statements that it picks up between its timers.
 *
 * Its own input thread will not do on a busy computer. It fills the interpreter's queue with no lock, and it piles up
 * bytes while the interpreter waits for a processor, which released Espruino then loses (see firmware/uart-loss.ts).
 */

import { existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** In the interpreter's working folder. */
const INBOX = "inbox";
const POLL_MS = 10;
/** Too few to be stored in one piece, and the interpreter handles each lot before it is given the next. */
const EVENT_BYTES = 32;
/** Bytes for each UART that may wait for an interpreter that has stopped reading. More are dropped, as by a UART. */
const MAX_UNREAD_BYTES = 65_536;

type Uart = "Serial1" | "Serial2";

/** The interpreter's side. */
export const INBOX_READER = `(function look(fs, waiting) {
  if (!waiting.length && fs.statSync("${INBOX}")) {
    waiting = JSON.parse(fs.readFileSync("${INBOX}"));
    fs.unlinkSync("${INBOX}");
  }
  if (waiting.length) setTimeout(atob(waiting.shift()), 0);
  setTimeout(look, waiting.length ? 0 : ${POLL_MS}, fs, waiting);
})(require("fs"), []);`;

export class Inbox {
  private readonly path: string;
  private readonly unread: Record<Uart, number[]> = { Serial1: [], Serial2: [] };
  private readonly typed: string[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(folder: string) {
    this.path = join(folder, INBOX);
  }

  receive(uart: Uart, bytes: Uint8Array): void {
    const unread = this.unread[uart];
    for (const byte of bytes.subarray(0, MAX_UNREAD_BYTES - unread.length)) unread.push(byte);
    if (bytes.length > 0 && !this.timer) this.post();
  }

  evaluate(code: string): void {
    this.typed.push(`${code}\n`);
    if (!this.timer) this.post();
  }

  /** What the interpreter has not taken is lost. */
  close(): void {
    clearTimeout(this.timer);
    rmSync(this.path, { force: true });
  }

  private post(): void {
    this.timer = existsSync(this.path) ? setTimeout(() => this.post(), POLL_MS / 2) : undefined;
    if (this.timer) return;
    const statements = [
      ...this.injections("Serial1"),
      ...this.injections("Serial2"),
      ...this.typed.splice(0),
    ];
    const draft = `${this.path}-draft`;
    writeFileSync(
      draft,
      JSON.stringify(statements.map((code) => Buffer.from(code, "latin1").toString("base64"))),
    );
    renameSync(draft, this.path);
  }

  private injections(uart: Uart): string[] {
    const bytes = Buffer.from(this.unread[uart].splice(0));
    const statements: string[] = [];
    for (let at = 0; at < bytes.length; at += EVENT_BYTES)
      statements.push(`${uart}.inject(atob("${bytes.toString("base64", at, at + EVENT_BYTES)}"))`);
    return statements;
  }
}
