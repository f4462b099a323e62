/**
 * The MAVLink bridge example, with a deeper buffer before it. A computer, unlike a board, can leave the
 * interpreter waiting for longer than a UART's 512 bytes last.
 */

import type { EspruinoSerial } from "../../../firmware/espruino.js";
import { startBridge } from "../../../firmware/examples/mavlink/bridge.js";

declare const Serial2: EspruinoSerial;

/** Less than the UART's buffer, which the bridge would count as an overrun. */
const READ_BYTES = 500;
const MAX_UNREAD_BYTES = 16384;

let unread = "";

Serial2.setup(57600);
Serial2.on("data", (bytes) => {
  if (unread.length < MAX_UNREAD_BYTES) unread += bytes;
});

const controller: Pick<EspruinoSerial, "read" | "write"> = {
  read(): string {
    const bytes = unread.substr(0, READ_BYTES);
    unread = unread.substr(READ_BYTES);
    return bytes;
  },
  write: (bytes) => Serial2.write(bytes),
};

startBridge(controller as EspruinoSerial);
