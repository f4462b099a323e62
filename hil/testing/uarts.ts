/** A UART of the simulated board other than the radio's, with the test at its other end. */

import { toBinary } from "../board/board.js";
import { Serial } from "../board/serial.js";
import { byteTimeMs } from "../board/uart.js";
import type { Interrupts } from "./pins.js";

const MAX_BUFFERED_BYTES = 1024 * 1024;
/** A board takes bytes as they come, so a line reaches the app in pieces. */
const PIECE_BYTES = 8;
const DEFAULT_BAUD = 9600;

export interface Uart {
  /** Sends bytes, or text of one character a byte, at the baud rate that the app has set. */
  write(data: string | Uint8Array): void;
  /** The last megabyte that the app wrote, one character a byte. */
  readonly written: string;
}

export class WiredUart implements Uart {
  written = "";
  private unsent = "";
  private baud = DEFAULT_BAUD;
  private serial: Serial | undefined;

  constructor(
    private readonly name: string,
    private readonly interrupts: Interrupts,
  ) {}

  write(data: string | Uint8Array): void {
    if (this.unsent.length + data.length > MAX_BUFFERED_BYTES) {
      throw new RangeError(
        `over ${MAX_BUFFERED_BYTES} bytes wait for ${this.name}; write no faster than its ${this.baud} baud`,
      );
    }
    const wasIdle = this.unsent === "";
    this.unsent += typeof data === "string" ? data : toBinary(data);
    if (wasIdle) this.sendPiece();
  }

  /** The app's end, for a new boot. What was on its way is lost. */
  open(): Serial {
    this.unsent = "";
    this.baud = DEFAULT_BAUD;
    this.serial = new Serial(this.name, (data) => {
      this.written = (this.written + data).slice(-MAX_BUFFERED_BYTES);
    });
    this.serial.setup = (baud = DEFAULT_BAUD) => {
      this.baud = baud;
    };
    return this.serial;
  }

  private sendPiece(): void {
    const piece = this.unsent.slice(0, PIECE_BYTES);
    if (piece === "") return;
    this.interrupts.after(piece.length * byteTimeMs(this.baud), () => {
      this.unsent = this.unsent.slice(piece.length);
      this.sendPiece();
      this.serial?.deliver(piece);
    });
  }
}
