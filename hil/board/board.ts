/** A board that runs a bundle: the stand-in, an interpreter, an emulated chip or a real one. */

export interface BoardOptions {
  /** The bundle. Its radio is `Serial1`. */
  code: string;
  /** Of the radio's UART, until the bundle sets it up. Default 57,600. */
  baud?: number;
  /** Bytes from the radio's UART, as they are written: the ether models the line's rate. */
  onRadio?: (bytes: Uint8Array) => void;
  /** The same from `Serial2`. Without it they are dropped. */
  onSerial2?: (bytes: Uint8Array) => void;
  /** Each line on the console: `print`, and uncaught errors. */
  onConsole?: (line: string) => void;
  /** The board stopped by itself, as an interpreter that crashed. Not called for `restart` or `stop`. */
  onExit?: (reason: string) => void;
}

export interface Board {
  /** What runs the bundle, in words for the user. */
  readonly description: string;
  /** Bytes into the radio's UART. They are lost while the board restarts. */
  write(bytes: Uint8Array): void;
  /** Bytes into `Serial2`, where a flight controller or a second radio would be wired. */
  writeSerial2?(bytes: Uint8Array): void;
  /** Runs statements in the global scope, as if typed on the console. Only what they print comes back. */
  evaluate(code: string): void;
  /** Cuts the power and boots again, with `code` as the new program if it is given. Storage is kept. */
  restart(code?: string): Promise<void>;
  stop(): Promise<void>;
  /** For a board that runs in its caller's time: does what is due, and returns when it next has work. */
  serve?(): number;
  /** Runs one of the app's own handlers now, as for an edge on a pin. */
  interrupt?(handler: () => void): void;
  /** For a board whose power can be off until `restart`. Any other runs on, unheard. */
  cutPower?(): void;
}

/** The board's byte type: a string of character codes from 0 to 255. */
export function toBinary(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

export function fromBinary(text: string): Uint8Array {
  return new Uint8Array(Buffer.from(text, "latin1"));
}
