/** The settings of `kiteline build` and `kiteline flash`, so that an app need name no UART, pin or key. */

import type { DutyCycle } from "../shared/link/duty-cycle.js";
import { KEY_FILE } from "../shared/session/storage-names.js";
import { type Auth, authenticate } from "./auth.js";
import type { EspruinoSerial, EspruinoStorage } from "./espruino.js";

declare function require(name: "Storage"): EspruinoStorage;

// The bundler replaces these by their values, and drops the branches that are not taken.
declare const KITELINE_UART: EspruinoSerial;
declare const KITELINE_BAUD: number;
declare const KITELINE_HAS_PINS: boolean;
declare const KITELINE_TX: unknown;
declare const KITELINE_RX: unknown;
declare const KITELINE_PATH: string;
declare const KITELINE_HAS_KEY: boolean;
declare const KITELINE_KEY: string;
declare const KITELINE_BUILD_ID: string;
declare const KITELINE_NAME: string;
declare const KITELINE_BROADCAST: boolean;
declare const KITELINE_DUTY_CYCLE: DutyCycle | false;
declare const KITELINE_BACKLOG: number;
declare const KITELINE_INTAKE: number;
declare const KITELINE_SECOND_UART: EspruinoSerial;
declare const KITELINE_SECOND_HAS_PINS: boolean;
declare const KITELINE_SECOND_TX: unknown;
declare const KITELINE_SECOND_RX: unknown;

export interface BoardConfig {
  /** The radio's UART. */
  serial: EspruinoSerial;
  baud: number;
  /** For `Serial.setup`: the pins, or the terminal on Espruino's Linux build. */
  pins: object | undefined;
  /** Set in a build with a key. */
  auth: Auth | undefined;
  buildId: string;
  /** The project's, as UTF-8. These and the rest are absent where the link's default holds. */
  name?: string;
  broadcast?: boolean;
  dutyCycle?: DutyCycle;
  backlogBytes?: number;
  intakeBytesPerSecond?: number;
}

function readConfig(): BoardConfig {
  // Node imports "kiteline/firmware" too, through message definitions that both ends share.
  if (typeof KITELINE_BAUD === "undefined") return undefined as never;
  const config: BoardConfig = {
    serial: KITELINE_UART,
    baud: KITELINE_BAUD,
    pins: KITELINE_HAS_PINS
      ? { tx: KITELINE_TX, rx: KITELINE_RX }
      : KITELINE_PATH
        ? { path: KITELINE_PATH }
        : undefined,
    auth: KITELINE_HAS_KEY
      ? authenticate(KITELINE_KEY || (require("Storage").read(KEY_FILE) as string))
      : undefined,
    buildId: KITELINE_BUILD_ID,
  };
  if (KITELINE_NAME) config.name = KITELINE_NAME;
  if (KITELINE_BROADCAST) config.broadcast = true;
  if (KITELINE_DUTY_CYCLE) config.dutyCycle = KITELINE_DUTY_CYCLE;
  if (KITELINE_BACKLOG) config.backlogBytes = KITELINE_BACKLOG;
  if (KITELINE_INTAKE) config.intakeBytesPerSecond = KITELINE_INTAKE;
  return config;
}

export const board = /* @__PURE__ */ readConfig();

/** Sets up the board's free UART on its usual pins, and returns it. The build refuses this on a board with none. */
export function openSecondUart(baud: number): EspruinoSerial {
  KITELINE_SECOND_UART.setup(
    baud,
    KITELINE_SECOND_HAS_PINS ? { tx: KITELINE_SECOND_TX, rx: KITELINE_SECOND_RX } : {},
  );
  return KITELINE_SECOND_UART;
}
