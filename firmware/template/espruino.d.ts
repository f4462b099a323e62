/**
 * Types for the most used of Espruino's globals. No board has them all. Add what your app needs;
 * https://www.espruino.com/Reference lists the rest.
 */

/** A part of Espruino that has no types here, so nothing about it is checked. */
// biome-ignore lint/suspicious/noExplicitAny: modules and peripherals differ from board to board
type Untyped = any;

type PinMode = "analog" | "auto" | "input" | "input_pulldown" | "input_pullup" | "opendrain" | "output";

interface Pin {
  read(): boolean;
  write(value: boolean | number): void;
  set(): void;
  reset(): void;
  toggle(): boolean;
  mode(mode: PinMode): void;
}

// biome-ignore format: one line a pin would take pages
declare const A0: Pin, A1: Pin, A2: Pin, A3: Pin, A4: Pin, A5: Pin, A6: Pin, A7: Pin, A8: Pin, A9: Pin,
  A10: Pin, A11: Pin, A12: Pin, A13: Pin, A14: Pin, A15: Pin, B0: Pin, B1: Pin, B2: Pin, B3: Pin, B4: Pin,
  B5: Pin, B6: Pin, B7: Pin, B8: Pin, B9: Pin, B10: Pin, B11: Pin, B12: Pin, B13: Pin, B14: Pin, B15: Pin,
  C0: Pin, C1: Pin, C2: Pin, C3: Pin, C4: Pin, C5: Pin, C6: Pin, C7: Pin, C8: Pin, C9: Pin, C10: Pin,
  C11: Pin, C12: Pin, C13: Pin, C14: Pin, C15: Pin, D0: Pin, D1: Pin, D2: Pin, D3: Pin, D4: Pin, D5: Pin,
  D6: Pin, D7: Pin, D8: Pin, D9: Pin, D10: Pin, D11: Pin, D12: Pin, D13: Pin, D14: Pin, D15: Pin, D16: Pin,
  D17: Pin, D18: Pin, D19: Pin, D20: Pin, D21: Pin, D22: Pin, D23: Pin, D24: Pin, D25: Pin, D26: Pin,
  D27: Pin, D28: Pin, D29: Pin, D30: Pin, D31: Pin, D32: Pin, D33: Pin, D34: Pin, D35: Pin, D36: Pin,
  D37: Pin, D38: Pin, D39: Pin, D40: Pin, D41: Pin, D42: Pin, D43: Pin, D44: Pin, D45: Pin, D46: Pin,
  D47: Pin, H0: Pin, H1: Pin, H2: Pin, H3: Pin, H4: Pin, H5: Pin, H6: Pin, H7: Pin, LED: Pin, LED1: Pin,
  LED2: Pin, LED3: Pin, BTN: Pin, BTN1: Pin;

interface Serial {
  setup(baud: number, options?: object): void;
  write(...data: (string | number | ArrayLike<number>)[]): void;
  print(text: string): void;
  println(text: string): void;
  available(): number;
  read(count?: number): string;
  on(event: "data", listener: (bytes: string) => void): void;
  removeListener(event: "data", listener: (bytes: string) => void): void;
}

// biome-ignore format: as the pins
declare const Serial1: Serial, Serial2: Serial, Serial3: Serial, Serial4: Serial, Serial5: Serial,
  Serial6: Serial, USB: Serial, Bluetooth: Serial;

// biome-ignore format: as the pins
declare const E: Untyped, I2C: Untyped, I2C1: Untyped, I2C2: Untyped, I2C3: Untyped, SPI: Untyped,
  SPI1: Untyped, SPI2: Untyped, SPI3: Untyped, OneWire: Untyped, NRF: Untyped, Puck: Untyped, Pixl: Untyped,
  Jolt: Untyped, ESP32: Untyped, global: Untyped, process: Untyped;

declare const console: Record<"log" | "warn" | "error", (...values: unknown[]) => void>;

/** A module built into Espruino, such as "Storage", or one that is saved as modules/NAME.js. */
declare function require(name: string): Untyped;
declare function print(...values: unknown[]): void;
declare function atob(base64: string): string;
declare function btoa(bytes: string): string;

/** Seconds. It can be set, so take durations from the link's `now()`. */
declare function getTime(): number;
declare function setTimeout(
  callback: (...values: Untyped[]) => void,
  delayMs?: number,
  ...values: unknown[]
): number;
declare function setInterval(
  callback: (...values: Untyped[]) => void,
  periodMs: number,
  ...values: unknown[]
): number;
declare function changeInterval(id: number, periodMs: number): void;
declare function clearTimeout(id: number): void;
declare function clearInterval(id: number): void;

declare function pinMode(pin: Pin, mode: PinMode): void;
declare function digitalRead(pin: Pin | Pin[]): number;
declare function digitalWrite(pin: Pin | Pin[], value: boolean | number): void;
declare function digitalPulse(pin: Pin, level: boolean | number, durationMs: number | number[]): void;
/** From 0 to 1. */
declare function analogRead(pin: Pin): number;
declare function analogWrite(pin: Pin, value: number, options?: { freq?: number; soft?: boolean }): void;
declare function setWatch(
  callback: (event: { state: boolean; time: number; lastTime: number }) => void,
  pin: Pin,
  options?: { repeat?: boolean; edge?: "rising" | "falling" | "both"; debounce?: number },
): number;
declare function clearWatch(id: number): void;
