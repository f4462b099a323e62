/** The settings of `kiteline build` and `kiteline flash`, so that an app need name no UART, pin or key. */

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

export interface BoardConfig {
  /** The radio's UART. */
  serial: EspruinoSerial;
  baud: number;
  /** For `Serial.setup`: the pins, or the terminal on Espruino's Linux build. */
  pins: object | undefined;
  /** Set in a build with a key. */
  auth: Auth | undefined;
  buildId: string;
}

function readConfig(): BoardConfig {
  // Node imports "kiteline/firmware" too, through message definitions that both ends share.
  if (typeof KITELINE_BAUD === "undefined") return undefined as never;
  return {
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
}

export const board = /* @__PURE__ */ readConfig();
