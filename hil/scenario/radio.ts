/** A radio as it is written in scenarios, in profile files and at the proxy's prompt. */
import { resolve } from "node:path";
import type { z } from "zod";
import {
  DEAF_PROFILES,
  type DeafRadio,
  type DirectionSettings,
  type Modulation,
  PROFILES,
  type Radio,
  randomRadio,
  SETTING_LIMITS,
} from "../ether/index.js";
import { readDocument } from "./document.js";
import { choose, description, FieldError, flag, oneOf, section, text } from "./fields.js";
import { BAUD, BYTE_RATE, BYTES, COUNT, FREQUENCY, quantity, SHARE, TIME } from "./quantities.js";

/** `direct` adds nothing, for ports that have real radios between them. */
const RADIOS: Record<string, Radio> = {
  ...PROFILES,
  ...DEAF_PROFILES,
  direct: { baud: PROFILES.clean.baud },
};
export const RADIO_NAMES = Object.keys(RADIOS);

const NUMBERS = {
  delay: ["delayMs", TIME],
  jitter: ["jitterMs", TIME],
  airRate: ["airBytesPerSecond", BYTE_RATE],
  buffer: ["bufferBytes", BYTES],
  packetSize: ["packetBytes", BYTES],
  dropPackets: ["packetDrop", SHARE],
  duplicatePackets: ["packetDuplicate", SHARE],
  reorderPackets: ["packetReorder", SHARE],
  dropFrames: ["frameDrop", SHARE],
  duplicateFrames: ["frameDuplicate", SHARE],
  reorderFrames: ["frameReorder", SHARE],
  reorderWithin: ["reorderMs", TIME],
  duplicateWithin: ["duplicateMs", TIME],
  bitErrorRate: ["bitErrorRate", SHARE],
  bursts: ["burstsPerSecond", FREQUENCY],
  burstLength: ["burstMs", TIME],
  loseBytes: ["byteLoss", SHARE],
  junk: ["junkBytesPerSecond", BYTE_RATE],
  fadeEvery: ["fadeEveryMs", TIME],
  fadeLength: ["fadeMs", TIME],
} as const;
const FLAGS = { outage: "outage", hold: "held", echo: "echo", mavlinkFraming: "mavlinkFraming" } as const;

type SettingKey = keyof typeof NUMBERS | keyof typeof FLAGS;
type WrittenDirection = { [Key in SettingKey]?: number | boolean };

export const directionShape = Object.fromEntries([
  ...Object.entries(NUMBERS).map(([key, [setting, dimension]]) => [
    key,
    quantity(dimension, ...SETTING_LIMITS[setting]).optional(),
  ]),
  ...Object.keys(FLAGS).map((key) => [key, flag.optional()]),
]) as Record<SettingKey, z.ZodOptional<z.ZodType<number | boolean>>>;

/** Picks the ether's settings out of a section that was read with `directionShape`. */
export function toSettings(written: WrittenDirection): Partial<DirectionSettings> {
  const names = [...Object.entries(NUMBERS).map(([key, [name]]) => [key, name]), ...Object.entries(FLAGS)];
  return Object.fromEntries(
    names.map(([key, name]) => [name, written[key as SettingKey]]).filter(([, value]) => value !== undefined),
  );
}

/** The inverse of `toSettings`, with units. */
export function showSettings(settings: Partial<DirectionSettings>): Record<string, string | boolean> {
  const shown: Record<string, string | boolean> = {};
  for (const [key, [name, dimension]] of Object.entries(NUMBERS)) {
    const value = settings[name];
    if (value !== undefined)
      shown[key] = key === "bitErrorRate" ? value.toExponential() : dimension.show(value);
  }
  for (const [key, name] of Object.entries(FLAGS)) {
    const value = settings[name];
    if (value !== undefined) shown[key] = value;
  }
  return shown;
}

export function describeModulation(modulation: Modulation): string {
  return "bitsPerSecond" in modulation
    ? `${modulation.bitsPerSecond} bit/s`
    : `SF${modulation.spreadingFactor} at ${modulation.bandwidthHz / 1000} kHz`;
}

export function describeSettings(settings: Partial<DirectionSettings>): string {
  return Object.entries(showSettings(settings))
    .map(([key, value]) => (value === true ? key : `${key} ${value}`))
    .join(", ");
}

const modulationShape = {
  airRate: quantity(BYTE_RATE, 1, 1_000_000).optional(),
  spreadingFactor: quantity(COUNT, 5, 12).optional(),
  bandwidth: quantity(FREQUENCY, 7800, 2_000_000).optional(),
  overhead: quantity(BYTES, 0, 1000).optional(),
};
export const modulationSection = section(modulationShape);
const deafSection = section({
  ...modulationShape,
  before: quantity(TIME, 0, 10_000).optional(),
  after: quantity(TIME, 0, 10_000).optional(),
  listen: quantity(TIME, 0, 10_000).optional(),
});

const radioShape = {
  deaf: deafSection.optional(),
  baud: quantity(BAUD, 1200, 4_000_000).optional(),
  turn: quantity(TIME, 1, 60_000).optional(),
  turnGap: quantity(TIME, 0.1, 60_000).optional(),
  ...directionShape,
  up: section(directionShape),
  down: section(directionShape),
};

/** A scenario's radio may start from a profile file; a profile file, only from a built-in profile. */
export const radioSection = section({ profile: text(1000).optional(), ...radioShape });
const profileFile = section({
  description,
  profile: oneOf(RADIO_NAMES).optional(),
  ...radioShape,
});

/** Makes the error for a key of the radio's mapping. */
type Refuse = (path: string[], message: string) => Error;

/** `base` with what is written laid over it. */
export function modulationOf(
  base: Modulation | undefined,
  { airRate, spreadingFactor, bandwidth, overhead }: z.output<typeof modulationSection>,
  refuse: Refuse,
): Modulation {
  const overheadBytes = overhead ?? base?.overheadBytes ?? 0;
  const isLora = spreadingFactor !== undefined || bandwidth !== undefined;
  if (airRate !== undefined && !isLora) return { bitsPerSecond: 8 * airRate, overheadBytes };
  if (base && !isLora) return { ...base, overheadBytes };
  const lora = {
    ...base,
    ...(spreadingFactor && { spreadingFactor }),
    ...(bandwidth && { bandwidthHz: bandwidth }),
  };
  if (airRate !== undefined || !lora.spreadingFactor || !lora.bandwidthHz) {
    throw refuse(["deaf"], "give either an airRate, or LoRa's spreadingFactor and bandwidth");
  }
  return { spreadingFactor: lora.spreadingFactor, bandwidthHz: lora.bandwidthHz, overheadBytes };
}

function deafOf(
  base: DeafRadio | undefined,
  written: z.output<typeof deafSection>,
  refuse: Refuse,
): DeafRadio {
  return {
    modulation: modulationOf(base?.modulation, written, refuse),
    deafBeforeMs: written.before ?? base?.deafBeforeMs,
    deafAfterMs: written.after ?? base?.deafAfterMs,
    listenMs: written.listen ?? base?.listenMs,
  };
}

/** Why these settings would change nothing on a radio that does not take turns, if that is so. */
export function deafRadioProblem({
  airBytesPerSecond,
  mavlinkFraming,
}: Partial<DirectionSettings>): string | undefined {
  if (airBytesPerSecond !== undefined) return 'a radio that does not take turns has its airRate under "deaf"';
  return mavlinkFraming ? "a radio that does not take turns has no mavlinkFraming; remove it" : undefined;
}

export function applyToRadio(
  base: Radio,
  written: Omit<z.output<typeof radioSection>, "profile">,
  refuse: Refuse,
): Radio {
  const both = toSettings(written);
  const deaf = written.deaf ? deafOf(base.deaf, written.deaf, refuse) : base.deaf;
  if (deaf && (written.turn ?? base.turnMs) !== undefined) {
    throw refuse(
      [written.deaf ? "deaf" : "turn"],
      "a radio either takes turns or is deaf while it sends; keep one",
    );
  }
  const problem =
    deaf && deafRadioProblem({ ...both, ...toSettings(written.up), ...toSettings(written.down) });
  if (problem) throw refuse([], problem);
  return {
    ...base,
    ...both,
    deaf,
    baud: written.baud ?? base.baud,
    turnMs: written.turn ?? base.turnMs,
    turnGapMs: written.turnGap ?? base.turnGapMs,
    up: { ...base.up, ...both, ...toSettings(written.up) },
    down: { ...base.down, ...both, ...toSettings(written.down) },
  };
}

export function looksLikePath(name: string): boolean {
  return /[/\\]|\.(ya?ml|json|txt)$/i.test(name);
}

/** A path as another system wrote it: Windows takes either slash, so this one serves everywhere. */
export function resolveWritten(folder: string, path: string): string {
  return resolve(folder, path.replaceAll("\\", "/"));
}

/** A built-in profile by name, a radio drawn from a seed (`random-7`), or a profile file. */
export function loadRadio(name: string, folder = "."): Radio {
  if (looksLikePath(name)) {
    const { value, errorAt } = readDocument(resolveWritten(folder, name), profileFile);
    return applyToRadio(RADIOS[value.profile ?? "direct"], value, errorAt);
  }
  const seed = /^random-(\d{1,9})$/i.exec(name.trim())?.[1];
  if (seed) return randomRadio(Number(seed));
  try {
    return RADIOS[choose(name, RADIO_NAMES)];
  } catch (error) {
    throw new FieldError(`the radio ${(error as Error).message}`);
  }
}
