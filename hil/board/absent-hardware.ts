/** Lets an app that names pins, buses and further UARTs run on a board that has none. */
import type { FirmwareBundle } from "../../host/build/bundle.js";

const NOTHING = "function(){}";
const ZERO = "function(){return 0}";
const PIN = `{set:${NOTHING},reset:${NOTHING},write:${NOTHING},toggle:${NOTHING},mode:${NOTHING},read:${ZERO}}`;
const BUS = `{setup:${NOTHING},writeTo:${NOTHING},readFrom:function(a,n){return new Uint8Array(n)},write:${NOTHING},send:function(d){return typeof d=="number"?0:new Uint8Array(d.length)}}`;
const UART = `{setup:${NOTHING},on:${NOTHING},write:${NOTHING},print:${NOTHING},println:${NOTHING},available:${ZERO},read:function(){return ""}}`;
/** Each kind of global, and what stands for it: outputs go nowhere, and inputs read as 0. */
const ABSENT_HARDWARE: [RegExp, string][] = [
  [/^([A-DH]\d\d?|LED\d?|BTN\d?)$/, PIN],
  [/^(I2C|SPI)\d$/, BUS],
  [/^Serial[3-6]$/, UART],
  [/^(digitalWrite|digitalPulse|analogWrite|pinMode|clearWatch)$/, NOTHING],
  [/^(digitalRead|analogRead|setWatch)$/, ZERO],
];

/**
 * The bundle as the simulated board stores it: its `image` is plain code, which the stand-in runs too, behind
 * stand-ins for the hardware that it names. On Linux the real functions would reach this computer's own pins.
 */
export function withoutHardware(bundle: FirmwareBundle): FirmwareBundle {
  const standIns = [...new Set(bundle.tokens.map(({ text }) => text))].flatMap((name) =>
    ABSENT_HARDWARE.filter(([names]) => names.test(name)).map(([, value]) => `globalThis.${name}=${value};`),
  );
  // Espruino does not count a first line that has the letters of "Modules.addCached" in it, however far apart.
  const prelude = `\n${standIns.join("")}`;
  const tokens = bundle.tokens.map((token) => ({ ...token, imageOffset: prelude.length + token.codeOffset }));
  return { ...bundle, image: prelude + bundle.code, tokens };
}
