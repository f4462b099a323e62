import type { EspruinoSerial } from "../../espruino.js";
import { isCutShort, riskyEventBytes } from "../../uart-loss.js";

/** The flight controller, as the bridge polls it. */
export interface Controller {
  /** What has come since the last call. */
  read(): string;
  /** Stretches from before what `read` gives, after each of which bytes were lost. The bridge empties it. */
  cutShort?: string[];
  write(bytes: string): void;
}

/**
 * `serial` is already set up. Its own `read` will not do: released Espruino silently drops all that follows
 * a first chunk of over about 23 bytes, which is how data comes while the board is busy. What waits here is
 * bounded by the line's rate over one poll, plus the board's input queue.
 */
export function controllerOn(serial: EspruinoSerial): Controller {
  let unread = "";
  const cutShort: string[] = [];
  const riskyBytes = riskyEventBytes();
  function takeLong(bytes: string): void {
    unread += bytes;
    if (!isCutShort(bytes)) return;
    cutShort.push(unread);
    unread = "";
  }
  // On an idle board this runs for every byte or two, so it is one expression.
  serial.on("data", (bytes) => (bytes.length < riskyBytes ? (unread += bytes) : takeLong(bytes)));
  return {
    cutShort,
    read(): string {
      const bytes = unread;
      unread = "";
      return bytes;
    },
    write: (bytes) => serial.write(bytes),
  };
}
