import type { DutyCycle } from "../../shared/link/duty-cycle.js";
import { nameToWire } from "../../shared/session/name.js";
import { utf8Bytes } from "../messages/board-text.js";
import { DEFAULT_BAUD } from "../transport/transport.js";
import type { Uart } from "./boards.js";

export const MIN_BAUD = 300;
export const MAX_BAUD = 4_000_000;

export type OptionalKernel = "digest" | "line" | "pack";
/** What a typed app gets without asking, where its board has room. */
export type Extra = "the present" | "urgent errors";

export interface RadioSettings {
  /** Such as "Serial1". */
  uart: string;
  baud: number;
  /** Pin names such as "B6". Without them the UART takes its default pins. */
  pins?: { tx: string; rx: string };
  /** The tty that stands for the UART on the Linux interpreter. */
  path?: string;
  dutyCycle?: DutyCycle;
}

/** What `board` in "kiteline/firmware" tells the app. The bundler writes it into the code. */
export interface BoardSettings extends RadioSettings {
  secondRadio?: RadioSettings;
  /** "stored" reads the key that `kiteline flash` puts in Storage, so that no bundle holds the secret. */
  key?: Uint8Array | "stored";
  encrypt?: boolean;
  /** The aircraft's. Without one, the board makes it from its serial number. */
  name?: string;
  broadcast?: boolean;
  /** Of a broadcast's radio. */
  airBytesPerSecond?: number;
  backlogBytes?: number;
  intakeBytesPerSecond?: number;
  txQueueBytes?: number;
  /** False leaves the native kernels out. A kernel that is in and cannot run gives way to its twin. */
  kernels?: boolean;
  /** Kernels to do without, though the others are in. */
  leftOut?: readonly OptionalKernel[];
  /** Extras that the board has no room for. */
  without?: readonly Extra[];
  /** False for a board whose `crypto` module lacks SHA-256. */
  nativeSha256?: boolean;
  /** False for a board that has no free UART beside the radio's. */
  second?: Uart | false;
}

export const DEFAULT_SETTINGS: BoardSettings = { uart: "Serial1", baud: DEFAULT_BAUD };

export function radiosOf(settings: RadioSettings & Pick<BoardSettings, "secondRadio">): RadioSettings[] {
  return settings.secondRadio ? [settings, settings.secondRadio] : [settings];
}

/** Stands for the build's id until the code, whose hash the id is, is known. */
export const BUILD_ID_PLACEHOLDER = "<KITELINE_BUILD_ID>";

/** A global that no board has. The build finds it in an app that needs a second UART, and refuses the app. */
export const NO_SECOND_UART = "KITELINE_NO_SECOND_UART";

/** The values of the constants that the firmware declares. */
export function settingsAsDefines(settings: BoardSettings): Record<string, string> {
  const { uart, baud, pins, path, key, name, dutyCycle, second = { uart: "Serial2" } } = settings;
  const spare = settings.secondRadio;
  const secondPins = second ? second.pins : undefined;
  const has = (kernel: OptionalKernel): string =>
    String(settings.kernels !== false && !settings.leftOut?.includes(kernel));
  // A broadcast has no backlog to pass.
  const gets = (extra: Extra): string => String(!settings.broadcast && !settings.without?.includes(extra));
  return {
    KITELINE_UART: uart,
    KITELINE_BAUD: String(baud),
    KITELINE_TX: pins?.tx ?? "undefined",
    KITELINE_RX: pins?.rx ?? "undefined",
    KITELINE_HAS_PINS: String(pins !== undefined),
    KITELINE_PATH: JSON.stringify(utf8Bytes(path ?? "")),
    KITELINE_KEY: JSON.stringify(key instanceof Uint8Array ? String.fromCharCode(...key) : ""),
    KITELINE_HAS_KEY: String(key !== undefined),
    KITELINE_KEY_IS_STORED: String(key === "stored"),
    KITELINE_ENCRYPT: String(settings.encrypt === true),
    KITELINE_BUILD_ID: JSON.stringify(BUILD_ID_PLACEHOLDER),
    KITELINE_NAME: JSON.stringify(nameToWire(name ?? "")),
    KITELINE_BROADCAST: String(settings.broadcast === true),
    KITELINE_AIR_RATE: String(settings.airBytesPerSecond ?? dutyCycle?.airBytesPerSecond),
    KITELINE_DUTY_CYCLE: dutyCycle ? JSON.stringify(dutyCycle) : "false",
    KITELINE_BACKLOG: String(settings.backlogBytes ?? 0),
    KITELINE_INTAKE: String(settings.intakeBytesPerSecond ?? 0),
    KITELINE_TX_QUEUE: String(settings.txQueueBytes ?? 0),
    KITELINE_KERNELS: String(settings.kernels !== false),
    KITELINE_DIGEST_KERNEL: has("digest"),
    KITELINE_LINE_KERNEL: has("line"),
    KITELINE_PACK_KERNEL: has("pack"),
    KITELINE_PRESENT: gets("the present"),
    KITELINE_URGENT_ERRORS: gets("urgent errors"),
    KITELINE_NATIVE_SHA256: String(settings.nativeSha256 !== false),
    KITELINE_SPARE_UART: spare?.uart ?? "undefined",
    KITELINE_SPARE_BAUD: String(spare?.baud ?? 0),
    KITELINE_SPARE_TX: spare?.pins?.tx ?? "undefined",
    KITELINE_SPARE_RX: spare?.pins?.rx ?? "undefined",
    KITELINE_SPARE_PATH: JSON.stringify(utf8Bytes(spare?.path ?? "")),
    KITELINE_SPARE_DUTY_CYCLE: JSON.stringify(spare?.dutyCycle ?? false),
    KITELINE_SECOND_UART: second ? second.uart : NO_SECOND_UART,
    KITELINE_SECOND_HAS_PINS: String(secondPins !== undefined),
    KITELINE_SECOND_TX: secondPins?.tx ?? "undefined",
    KITELINE_SECOND_RX: secondPins?.rx ?? "undefined",
  };
}
