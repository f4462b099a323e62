/** What the board is measured under, and the targets for each load. */

import { DELIMITER } from "../../../shared/link/wire.js";
import type { Values } from "../../../shared/messages/catalog.js";
import { toBinary } from "../../board/board.js";
import { PROFILES, type Radio } from "../../ether/index.js";
import { type Random, randomBytes, seededRandom } from "../../random.js";

/** What goes on round the board. */
export interface Surroundings {
  radio: Radio;
  /** On the second UART, at the same baud rate. */
  secondRadio?: Radio;
  /** The app has typed messages, though it takes no control. */
  typed?: boolean;
  /** Whether the ground sends commands, at 25 Hz. */
  commands: boolean;
  /** For an app with typed messages: the control that the commands are. */
  control?: { name: string; values: Values };
  /** What a flight controller writes to the second UART. */
  mavlinkBytesPerSecond?: number;
  /** After the first second the board hears only random bytes, at the line's full rate. */
  noise?: boolean;
  /** Every GDP payload that the app may send, where that is known. */
  payloads?: string[];
}

export type KeyUse = "plain" | "keyed" | "encrypted";

export interface Load extends Surroundings {
  description: string;
  /** The app, in hil/benchmarks/board/apps/. */
  app: string;
  define?: Record<string, string>;
  /** For a load with a story of its own: how long it is measured, whatever was asked. */
  seconds?: number;
  /** In millions of instructions a second: with kernels, and what wire version 1 took, which had none. */
  target?: Partial<Record<KeyUse, number>>;
  released?: Partial<Record<KeyUse, number>>;
}

export const TARGETS = {
  commandInstructions: 350_000,
  handlerInstructions: 3_000_000,
  /** What the template leaves on every board. */
  freeVariables: 600,
  /** Without kernels, a load may cost this many times what it did with wire version 1. */
  withoutKernels: 1.05,
};

/** The mean of a real quadcopter's flight log. */
export const MAVLINK_FRAME_BYTES = 27;

/** A MAVLink 1 frame as far as the bridge looks: a start byte and a length. */
export function mavlinkFrame(random: Random): Uint8Array {
  const frame = randomBytes(random, MAVLINK_FRAME_BYTES);
  frame.set([0xfe, MAVLINK_FRAME_BYTES - 8]);
  return frame;
}

/** What most loads have. */
const COMMANDED = { radio: PROFILES.clean, commands: true };

function rawApp(messageBytes: number, burst: boolean, intervalMs: number) {
  const random = seededRandom(1, "messages");
  const messages = Array.from({ length: 4 }, () => randomBytes(random, messageBytes));
  // So few random bytes might hold none that needs escaping.
  messages[0][3] = DELIMITER;
  const payloads = messages.map(toBinary);
  return {
    ...COMMANDED,
    app: "raw.ts",
    payloads,
    define: {
      LOAD_MESSAGES: JSON.stringify(payloads),
      LOAD_SPOOL: "false",
      LOAD_BURST: String(burst),
      LOAD_INTERVAL_MS: String(intervalMs),
    },
  };
}

const FLIGHT = rawApp(32, false, 20);
/** 6,400 bytes a second are offered to a line of 5,760. */
const SATURATED = rawApp(32, true, 20);

const TYPED = {
  app: "typed.ts",
  ...COMMANDED,
  control: { name: "sticks", values: { roll: 0.1, pitch: -0.2, yaw: 0, throttle: 0.6 } },
};

const BRIDGE = {
  app: "bridge.ts",
  ...COMMANDED,
  control: { name: "mavlinkSticks", values: { frames: mavlinkFrame(seededRandom(1, "sticks")) } },
};

export const LOADS: Record<string, Load> = {
  flight: {
    ...FLIGHT,
    description: "50 Hz of 32-byte GDP down, 25 Hz of 12-byte WDP up",
    target: { plain: 15, keyed: 17 },
    released: { plain: 29.7, keyed: 32.5 },
  },
  typed: {
    ...TYPED,
    description: "flight, with typed messages of eight fields down and typed sticks up",
    target: { plain: 15, keyed: 17, encrypted: 18 },
    released: { plain: 38.9, keyed: 42 },
  },
  "two-radios": {
    ...TYPED,
    description: "typed, with a spare radio of 60 ms that carries copies of the sticks",
    secondRadio: { ...PROFILES.clean, delayMs: 60 },
    target: { plain: 24, keyed: 24 },
  },
  bridge: {
    ...BRIDGE,
    description: "the MAVLink bridge at a real flight's mean of 1,500 B/s, with sticks at 25 Hz",
    mavlinkBytesPerSecond: 1500,
    target: { plain: 25, keyed: 28 },
    released: { plain: 43, keyed: 45.5 },
  },
  "bridge-down": {
    ...BRIDGE,
    description: "the same without sticks",
    commands: false,
    mavlinkBytesPerSecond: 1500,
    released: { plain: 28.8, keyed: 29.2 },
  },
  "bridge-peak": {
    ...BRIDGE,
    description: "the bridge with sticks, at that flight's peak of 3,400 B/s",
    mavlinkBytesPerSecond: 3400,
    target: { plain: 35, keyed: 38 },
    released: { plain: 55.2, keyed: 56.6 },
  },
  spool: {
    ...FLIGHT,
    description: "flight with a spool, through an outage of 7 s and its backfill",
    define: { ...FLIGHT.define, LOAD_SPOOL: "true" },
    radio: { ...PROFILES.clean, fadeEveryMs: 11_000, fadeMs: 7000 },
    seconds: 12,
    released: { plain: 32.4, keyed: 32.5 },
  },
  saturated: {
    ...SATURATED,
    description: "a full, clean downlink of 32-byte messages",
    commands: false,
    target: { plain: 25 },
    released: { plain: 34.8, keyed: 35.3 },
  },
  noise: {
    ...FLIGHT,
    description: "pure noise at the full line rate, while the app offers 50 Hz",
    commands: false,
    noise: true,
    target: { plain: 20 },
    released: { plain: 34.7, keyed: 38.4 },
  },
  "ber-1e-3": {
    ...SATURATED,
    description: "saturated, with commands, under bit errors that call for parity",
    radio: PROFILES["ber-1e-3"],
    target: { plain: 35 },
    released: { plain: 52.9, keyed: 54.7 },
  },
  "ber-3e-3": {
    ...SATURATED,
    description: "the same, with more errors",
    radio: PROFILES["ber-3e-3"],
  },
  "erase-20": {
    ...SATURATED,
    description: "saturated, with commands, where a fifth of the packets vanish",
    radio: PROFILES["erase-20"],
  },
};

/** Small messages reach a large count soonest. */
export const GROWTH_LOAD: Load = {
  ...rawApp(8, true, 10),
  description: "400 Hz of 8-byte GDP down and 25 Hz of WDP up, watching the variables",
};
