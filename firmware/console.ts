import type { EspruinoSerial, EspruinoUtilities } from "./espruino.js";

declare const E: EspruinoUtilities;
declare const global: Record<string, unknown>;

/**
 * Keeps the console off the radio's UART for good. Left alone, Espruino moves it to Serial1 whenever USB or
 * Bluetooth goes, and it then eats the radio's bytes and takes 0x03 as an interrupt.
 *
 * A forced console no longer follows a computer that connects, so it must be where one can reach it. A Jolt.js
 * falls back to Bluetooth and never to a UART, and is left free. A Pixl.js's screen, "Terminal", is no way in.
 */
export function pinConsole(radio: EspruinoSerial): void {
  const name = E.getConsole();
  const current = name && name !== "Terminal" && global[name];
  if (process.env.BOARD === "JOLTJS" && current !== radio) return;
  E.setConsole(current && current !== radio ? current : global.USB || global.Bluetooth || null, {
    force: true,
  });
}
