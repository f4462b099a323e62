/** A board running a bundle in real time: the real interpreter, or the stand-in. */

export type BoardKind = "espruino" | "stand-in";

export interface BoardOptions {
  /** The bundle. Its radio is `Serial1`. */
  code: string;
  /** Of the radio's UART, until the bundle sets it up. Default 57,600. */
  baud?: number;
  /** Bytes from the radio's UART, as they are written: the ether models the line's rate. */
  onRadio?: (bytes: Uint8Array) => void;
  /** Each line on the console: `print`, and uncaught errors. */
  onConsole?: (line: string) => void;
  /** The board stopped by itself, as an interpreter that crashed. Not called for `restart` or `stop`. */
  onExit?: (reason: string) => void;
  /** Put in Storage before the first boot, as binary strings by name. */
  files?: Record<string, string>;
  /**
   * The Linux build runs a copy in RAM. It opens its flash file for every few bytes of stored code that it runs,
   * which is most of its work. Errors in the copy are not traced to their source.
   */
  inRam?: boolean;
}

export interface Board {
  readonly kind: BoardKind;
  /** What runs the bundle, in words for the user. */
  readonly description: string;
  /** Bytes into the radio's UART. They are lost while the board restarts. */
  write(bytes: Uint8Array): void;
  /** Bytes into `Serial2`, where a flight controller would be wired. What the bundle writes there is dropped. */
  writeSerial2(bytes: Uint8Array): void;
  /** Runs statements in the global scope, as if typed on the console. Only what they print comes back. */
  evaluate(code: string): void;
  /** Cuts the power and boots again, with `code` as the new program if it is given. Storage is kept. */
  restart(code?: string): Promise<void>;
  stop(): Promise<void>;
}

export const DEFAULT_BAUD = 57_600;

/** The board's byte type: a string of character codes from 0 to 255. */
export function toBinary(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

export function fromBinary(text: string): Uint8Array {
  return new Uint8Array(Buffer.from(text, "latin1"));
}
