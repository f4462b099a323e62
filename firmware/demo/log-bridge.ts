/** The MAVLink bridge example, with a flight log in place of its flight controller. */

import type { EspruinoSerial } from "../espruino.js";
import { startBridge } from "../examples/mavlink/bridge.js";

declare function atob(text: string): string;

/** Less than the UART's buffer, which the bridge would count as an overrun. */
const READ_BYTES = 500;
const MAX_UNREAD_BYTES = 16384;

let unread = "";

/** The demo calls this from the console, with whole frames. */
(globalThis as Record<string, unknown>).feedLog = (base64: string): void => {
  if (unread.length < MAX_UNREAD_BYTES) unread += atob(base64);
};

const controller: Pick<EspruinoSerial, "read" | "write"> = {
  read(): string {
    const bytes = unread.substr(0, READ_BYTES);
    unread = unread.substr(READ_BYTES);
    return bytes;
  },
  write(): void {},
};

startBridge(controller as EspruinoSerial);
