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

export interface RadioSettings extends Uart {
  baud: number;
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
  const { key, name = "", dutyCycle, secondRadio, second = { uart: "Serial2" } } = settings;
  const kernels = settings.kernels !== false;
  const has = (kernel: OptionalKernel): boolean => kernels && !settings.leftOut?.includes(kernel);
  // A broadcast has no backlog to pass.
  const gets = (extra: Extra): boolean => !settings.broadcast && !settings.without?.includes(extra);
  const values = {
    ...uartConstants("KITELINE", settings),
    ...uartConstants("KITELINE_SPARE", secondRadio ?? {}),
    ...uartConstants("KITELINE_SECOND", second || { uart: NO_SECOND_UART }),
    KITELINE_KEY: JSON.stringify(key instanceof Uint8Array ? String.fromCharCode(...key) : ""),
    KITELINE_HAS_KEY: key !== undefined,
    KITELINE_KEY_IS_STORED: key === "stored",
    KITELINE_ENCRYPT: settings.encrypt === true,
    KITELINE_BUILD_ID: JSON.stringify(BUILD_ID_PLACEHOLDER),
    KITELINE_NAME: JSON.stringify(nameToWire(name)),
    KITELINE_BROADCAST: settings.broadcast === true,
    KITELINE_AIR_RATE: settings.airBytesPerSecond ?? dutyCycle?.airBytesPerSecond,
    KITELINE_BACKLOG: settings.backlogBytes ?? 0,
    KITELINE_INTAKE: settings.intakeBytesPerSecond ?? 0,
    KITELINE_TX_QUEUE: settings.txQueueBytes ?? 0,
    KITELINE_KERNELS: kernels,
    KITELINE_DIGEST_KERNEL: has("digest"),
    KITELINE_LINE_KERNEL: has("line"),
    KITELINE_PACK_KERNEL: has("pack"),
    KITELINE_PRESENT: gets("the present"),
    KITELINE_URGENT_ERRORS: gets("urgent errors"),
    KITELINE_NATIVE_SHA256: settings.nativeSha256 !== false,
  };
  return Object.fromEntries(Object.entries(values).map(([constant, value]) => [constant, String(value)]));
}

function uartConstants(prefix: string, { uart, baud, pins, path, dutyCycle }: Partial<RadioSettings>) {
  return {
    [`${prefix}_UART`]: uart,
    [`${prefix}_BAUD`]: baud ?? 0,
    [`${prefix}_HAS_PINS`]: pins !== undefined,
    [`${prefix}_TX`]: pins?.tx,
    [`${prefix}_RX`]: pins?.rx,
    [`${prefix}_PATH`]: JSON.stringify(utf8Bytes(path ?? "")),
    [`${prefix}_DUTY_CYCLE`]: JSON.stringify(dutyCycle ?? false),
  };
}
