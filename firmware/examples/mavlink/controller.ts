import type { EspruinoSerial } from "../../espruino.js";

/** The most that waits between two reads: 120 ms of a full line at 57,600 baud. What comes after is lost. */
export const UNREAD_BYTES = 704;

/** The flight controller, as the bridge polls it. */
export interface Controller {
  /** What has come since the last call. */
  read(): string;
  write(bytes: string): void;
}

/**
 * `serial` is already set up. Its own `read` will not do: Espruino 2v29 silently drops all that follows
 * a first chunk of over about 23 bytes, which is how data comes while the board is busy.
 */
export function controllerOn(serial: EspruinoSerial): Controller {
  let unread = "";
  // On an idle board this runs for every byte or two, so it does nothing more.
  serial.on("data", (bytes) => {
    unread += bytes;
  });
  return {
    read(): string {
      const bytes = unread;
      unread = "";
      return bytes.length > UNREAD_BYTES ? bytes.substr(0, UNREAD_BYTES) : bytes;
    },
    write: (bytes) => serial.write(bytes),
  };
}
