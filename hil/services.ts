/** What the bench borrows from the ground station. The command line's entry passes it in. */
import type { Duplex } from "node:stream";
import type { Command } from "commander";

/** An open serial port or socket. It emits "close" when it is unplugged, and never reopens. */
export interface Port extends Duplex {
  setSignals(signals: { dtr?: boolean; rts?: boolean }): Promise<void>;
}

export interface FirmwareRequest {
  entry: string;
  baud: number;
  key?: Uint8Array;
}

export interface Firmware {
  /** Runs on Node and on Espruino. */
  code: string;
  /** The form that a board stores. */
  image: string;
}

/** The options that `addBoardOptions` adds, as `kiteline flash` has them. */
export interface BoardOptions {
  board?: string;
  uart?: string;
  tx?: string;
  rx?: string;
  baud?: number;
  radioPath?: string;
}

export interface UploadRequest extends BoardOptions {
  entry: string;
  baud: number;
  consolePort: string;
  consoleBaud: number;
  keyFile?: string;
  removeKey?: boolean;
}

export interface HostServices {
  packageRoot(): string;
  openPort(address: string, baud: number): Promise<Port>;
  bundle(request: FirmwareRequest): Promise<Firmware>;
  /** Builds for the board that it finds on the console port, stores the program and sees it run. */
  upload(request: UploadRequest): Promise<void>;
  addBoardOptions(command: Command): void;
  readKeyFile(path: string): Uint8Array;
  /** Spells out whatever a terminal would act on. */
  printable(text: string): string;
  integerOption(min: number, max: number): (text: string) => number;
  numberOption(min: number, max: number): (text: string) => number;
}

/** Resolves once the port is free to be opened again. */
export function closePort(port: Port): Promise<void> {
  if (port.closed) return Promise.resolve();
  return new Promise((resolve) => port.once("close", resolve).destroy());
}
