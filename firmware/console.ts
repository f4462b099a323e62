import type { EspruinoSerial, EspruinoUtilities } from "./espruino.js";

declare const E: EspruinoUtilities;
declare const global: Record<string, unknown>;

/**
 * Keeps the console off the radio's UART for good. Left alone, Espruino moves it to Serial1 whenever USB or
 * Bluetooth goes, and it then eats the radio's bytes and takes 0x03 as an interrupt.
 */
export function pinConsole(radio: EspruinoSerial): void {
  const name = E.getConsole();
  const current = name && global[name];
  E.setConsole(current && current !== radio ? current : global.USB || global.Bluetooth || null, {
    force: true,
  });
}
