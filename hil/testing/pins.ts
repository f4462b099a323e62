/** The simulated board's pins: what the test puts on them, and what the app does with them. */

import { PIN_NAMES } from "../board/builtins.js";

const PIN_NAME = /^([A-DH]\d\d?|LED\d?|BTN\d?)$/;
/** Espruino's, where the app gives none. */
const DEFAULT_PWM_HZ = 1000;

/** From 0 to 1, of the supply's voltage. A function is asked at each read, and fires no watch. */
export type PinInput = number | boolean | (() => number | boolean);

export interface Pin {
  /** What the pin is driven to from outside. A change fires the app's watches. Undefined leaves it open. */
  input: PinInput | undefined;
  /** What the app last wrote in this boot: 0, 1 or a duty cycle. */
  readonly output: number | undefined;
  /** The length of the pulses of `analogWrite`, or of the last `digitalPulse`: what a servo goes by. */
  readonly pulseMs: number | undefined;
  readonly mode: string | undefined;
}

/** How a wire reaches into the running app. */
export interface Interrupts {
  /** Runs a handler of the app's after this long, unless the board reboots first. */
  after(delayMs: number, handler: () => void): () => void;
  /** The board's `getTime`. */
  seconds(): number;
}

interface Watch {
  pin: WiredPin;
  callback(event: object): void;
  repeat?: boolean;
  edge?: string | number;
  debounce?: number;
  state: boolean;
  lastTime?: number;
  cancel?(): void;
}

type Call = (...values: unknown[]) => unknown;

class WiredPin implements Pin {
  output: number | undefined;
  pulseMs: number | undefined;
  mode: string | undefined;

  constructor(
    private driven: PinInput | undefined,
    private readonly onChange: () => void,
  ) {}

  get input(): PinInput | undefined {
    return this.driven;
  }

  set input(input: PinInput | undefined) {
    this.driven = input;
    this.onChange();
  }

  level(): number {
    const driven = typeof this.driven === "function" ? this.driven() : this.driven;
    return Math.min(1, Math.max(0, Number(driven ?? this.output ?? this.mode === "input_pullup")));
  }

  isHigh(): boolean {
    return this.level() >= 0.5;
  }

  write(output: number, pulseMs?: number): void {
    this.output = output;
    this.pulseMs = pulseMs;
  }
}

export class Pins {
  private readonly pins = new Map<string, WiredPin>();
  private readonly watches = new Map<number, Watch>();
  private lastWatch = 0;

  constructor(
    inputs: Record<string, PinInput>,
    private readonly interrupts: Interrupts,
  ) {
    for (const [name, input] of Object.entries(inputs)) this.named(name).input = input;
  }

  /** Takes a name, one of the app's pins, or its number, as an ESP32's app may give. */
  named(given: unknown): WiredPin {
    const written = typeof given === "number" ? `D${given}` : String(given);
    const name = written === "LED" || written === "BTN" ? `${written}1` : written;
    if (!PIN_NAME.test(name)) throw new Error(`there is no pin "${name}"; use Espruino's name, such as B3`);
    const pin: WiredPin = this.pins.get(name) ?? new WiredPin(undefined, () => this.changed(pin));
    this.pins.set(name, pin);
    return pin;
  }

  /** For a new boot. `own` are the stand-in's functions, which know what they do to the chip. */
  globals(own: Record<string, unknown>): Record<string, unknown> {
    this.watches.clear();
    for (const pin of this.pins.values()) pin.output = pin.pulseMs = pin.mode = undefined;
    const functions = {
      analogRead: (pin: unknown) => this.named(pin).level(),
      digitalRead: (pins: unknown) =>
        [pins].flat().reduce((bits: number, pin) => 2 * bits + Number(this.named(pin).isHigh()), 0),
      digitalWrite: (pins: unknown, value: unknown) => {
        if (!Array.isArray(pins)) return this.named(pins).write(value ? 1 : 0);
        for (const [bit, pin] of pins.toReversed().entries())
          this.named(pin).write((Number(value) >> bit) & 1);
      },
      analogWrite: (pin: unknown, value: number, options?: { freq?: number }) => {
        (own.analogWrite as Call)(pin, value, options);
        const duty = Math.min(1, Math.max(0, value));
        this.named(pin).write(duty, (1000 * duty) / (options?.freq ?? DEFAULT_PWM_HZ));
      },
      digitalPulse: (pin: unknown, level: unknown, timesMs: number | number[]) => {
        (own.digitalPulse as Call)(pin, level, timesMs);
        const times = [timesMs].flat();
        if (timesMs !== 0)
          this.named(pin).write(Number(Boolean(level) === (times.length % 2 === 0)), times[0]);
      },
      pinMode: (pin: unknown, mode?: string) => {
        this.named(pin).mode = mode;
      },
      setWatch: (callback: Watch["callback"], given: unknown, options?: boolean | Partial<Watch>) => {
        const pin = this.named(given);
        const settings = typeof options === "object" ? options : { repeat: options };
        this.watches.set(++this.lastWatch, { ...settings, pin, callback, state: pin.isHigh() });
        return this.lastWatch;
      },
      clearWatch: (id?: number) => void (id === undefined ? this.watches.clear() : this.watches.delete(id)),
    };
    const objectOf = (name: string): object => ({
      read: () => this.named(name).isHigh(),
      write: (value: unknown) => functions.digitalWrite(name, value),
      set: () => functions.digitalWrite(name, 1),
      reset: () => functions.digitalWrite(name, 0),
      toggle: () => {
        functions.digitalWrite(name, !this.named(name).output);
        return this.named(name).output === 1;
      },
      mode: (mode: string) => functions.pinMode(name, mode),
      toString: () => name,
    });
    return { ...functions, ...Object.fromEntries(PIN_NAMES.map((name) => [name, objectOf(name)])) };
  }

  private changed(pin: WiredPin): void {
    for (const [id, watch] of this.watches) {
      if (watch.pin !== pin) continue;
      const [state, time] = [pin.isHigh(), this.interrupts.seconds()];
      if (watch.debounce) watch.cancel?.();
      watch.cancel = this.interrupts.after(watch.debounce ?? 0, () => {
        if (state === watch.state || !this.watches.has(id)) return;
        const { lastTime, edge } = watch;
        Object.assign(watch, { state, lastTime: time });
        if (state ? edge === "falling" || edge === -1 : edge === "rising" || edge === 1) return;
        if (!watch.repeat) this.watches.delete(id);
        watch.callback({ state, time, lastTime });
      });
    }
  }
}
