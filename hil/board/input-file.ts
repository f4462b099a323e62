/**
 * What is sent to Espruino's Linux build, in a file that it picks up between its timers.
 *
 * Its own input thread will not do on a busy computer. It fills the interpreter's queue with no lock, and it piles up
 * bytes while the interpreter waits for a processor, which released Espruino then loses (see firmware/uart-loss.ts).
 */

import { existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** In the interpreter's working folder. */
const INPUT_FILE = "input";
const POLL_MS = 10;
/** The interpreter handles this much at most, of one UART, before it is given more. */
const PIECE_BYTES = 256;
/** Bytes for each UART that may wait for an interpreter that has stopped reading. More are dropped, as by a UART. */
const MAX_UNREAD_BYTES = 65_536;

type Uart = "Serial1" | "Serial2";

interface Item {
  /** Without one, the data is code. */
  uart?: Uart;
  /** In base64. */
  data: string;
}

/** The interpreter's side. Each piece's first byte is an event of its own, since nothing is lost behind a short one. */
export const INPUT_READER = `(function look(fs, waiting) {
  if (!waiting.length && fs.statSync("${INPUT_FILE}")) {
    waiting = JSON.parse(fs.readFileSync("${INPUT_FILE}"));
    fs.unlinkSync("${INPUT_FILE}");
  }
  var item = waiting.shift(), data = item && atob(item.data);
  if (item && item.uart) global[item.uart].inject(data.charCodeAt(0), data.substr(1));
  else if (item) setTimeout(data, 0);
  setTimeout(look, waiting.length ? 0 : ${POLL_MS}, fs, waiting);
})(require("fs"), []);`;

export class InputFile {
  private readonly path: string;
  private readonly unread: Record<Uart, number[]> = { Serial1: [], Serial2: [] };
  private readonly typed: Item[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(folder: string) {
    this.path = join(folder, INPUT_FILE);
  }

  receive(uart: Uart, bytes: Uint8Array): void {
    const unread = this.unread[uart];
    for (const byte of bytes.subarray(0, MAX_UNREAD_BYTES - unread.length)) unread.push(byte);
    if (bytes.length > 0 && !this.timer) this.post();
  }

  evaluate(code: string): void {
    this.typed.push({ data: Buffer.from(`${code}\n`, "latin1").toString("base64") });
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
    const draft = `${this.path}-draft`;
    writeFileSync(
      draft,
      JSON.stringify([...this.pieces("Serial1"), ...this.pieces("Serial2"), ...this.typed.splice(0)]),
    );
    renameSync(draft, this.path);
  }

  private pieces(uart: Uart): Item[] {
    const bytes = Buffer.from(this.unread[uart].splice(0));
    const pieces: Item[] = [];
    for (let at = 0; at < bytes.length; at += PIECE_BYTES)
      pieces.push({ uart, data: bytes.toString("base64", at, at + PIECE_BYTES) });
    return pieces;
  }
}
