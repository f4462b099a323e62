/** A radio as it is written in scenarios, in profile files and at the proxy's prompt. */
import { resolve } from "node:path";
import type { z } from "zod";
import {
  DEAF_PROFILES,
  type DirectionSettings,
  type Modulation,
  PROFILES,
  type Radio,
  randomRadio,
  SETTING_LIMITS,
} from "../ether/index.js";
import { readDocument } from "./document.js";
import { choose, description, FieldError, flag, oneOf, type Refuse, section, text } from "./fields.js";
import { BAUD, BYTE_RATE, BYTES, COUNT, FREQUENCY, quantity, SHARE, TIME } from "./quantities.js";

/** `direct` adds nothing, for ports that have real radios between them. */
const RADIOS: Record<string, Radio> = {
  ...PROFILES,
  ...DEAF_PROFILES,
  direct: { baud: PROFILES.clean.baud },
};
export const RADIO_NAMES = Object.keys(RADIOS);

/** Each key's setting in the ether, and its dimension unless it is a flag. */
const SETTINGS = {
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
  outage: ["outage"],
  hold: ["held"],
  echo: ["echo"],
  mavlinkFraming: ["mavlinkFraming"],
} as const;

type SettingKey = keyof typeof SETTINGS;
type Settings = Partial<DirectionSettings>;

export const directionShape = Object.fromEntries(
  Object.entries(SETTINGS).map(([key, row]) => [
    key,
    (row.length === 2 ? quantity(row[1], ...SETTING_LIMITS[row[0]]) : flag).optional(),
  ]),
) as Record<SettingKey, z.ZodOptional<z.ZodType<number | boolean>>>;

/** Picks the ether's settings out of a section that was read with `directionShape`. */
export function toSettings(written: Partial<Record<SettingKey, number | boolean>>): Settings {
  const all = Object.entries(SETTINGS).map(([key, [name]]) => [name, written[key as SettingKey]]);
  return Object.fromEntries(all.filter(([, value]) => value !== undefined));
}

/** The inverse of `toSettings`, with units. */
export function showSettings(settings: Settings): Record<string, string | boolean> {
  const shown: Record<string, string | boolean> = {};
  for (const [key, [name, dimension]] of Object.entries(SETTINGS)) {
    const value = settings[name];
    if (typeof value === "boolean") shown[key] = value;
    if (typeof value === "number" && dimension)
      shown[key] = key === "bitErrorRate" ? value.toExponential() : dimension.show(value);
  }
  return shown;
}

export function describeModulation(modulation: Modulation): string {
  return "bitsPerSecond" in modulation
    ? `${modulation.bitsPerSecond} bit/s`
    : `SF${modulation.spreadingFactor} at ${modulation.bandwidthHz / 1000} kHz`;
}

export function describeSettings(settings: Settings): string {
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
const modulationSection = section(modulationShape);
const deafSection = section({
  ...modulationShape,
  before: quantity(TIME, 0, 10_000).optional(),
  after: quantity(TIME, 0, 10_000).optional(),
  listen: quantity(TIME, 0, 10_000).optional(),
});

/** A change to a radio in flight. */
export const changeShape = {
  direction: oneOf(["up", "down", "both"]).optional(),
  ...directionShape,
  deaf: modulationSection.optional(),
};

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
const profileFile = section({ description, profile: oneOf(RADIO_NAMES).optional(), ...radioShape });

/** `base` with what is written laid over it. */
function modulationOf(
  base: Modulation | undefined,
  { airRate, spreadingFactor, bandwidth, overhead }: z.output<typeof modulationSection>,
  refuse: Refuse,
): Modulation {
  const overheadBytes = overhead ?? base?.overheadBytes ?? 0;
  const isLora = spreadingFactor !== undefined || bandwidth !== undefined;
  if (airRate !== undefined && !isLora) return { bitsPerSecond: 8 * airRate, overheadBytes };
  if (base && !isLora) return { ...base, overheadBytes };
  const lora = base && "bandwidthHz" in base ? base : undefined;
  const [factor, bandwidthHz] = [spreadingFactor ?? lora?.spreadingFactor, bandwidth ?? lora?.bandwidthHz];
  if (airRate !== undefined || !factor || !bandwidthHz)
    throw refuse(["deaf"], "give either an airRate, or LoRa's spreadingFactor and bandwidth");
  return { spreadingFactor: factor, bandwidthHz, overheadBytes };
}

/** Why these settings would change nothing on a radio that does not take turns, if that is so. */
export function deafRadioProblem({ airBytesPerSecond, mavlinkFraming }: Settings): string | undefined {
  if (airBytesPerSecond !== undefined) return 'a radio that does not take turns has its airRate under "deaf"';
  return mavlinkFraming ? "a radio that does not take turns has no mavlinkFraming; remove it" : undefined;
}

/** The ether's settings for a change that was read with `changeShape`. */
export function changeOf(
  radio: Radio,
  written: z.output<z.ZodObject<typeof changeShape>>,
  refuse: Refuse,
): Settings {
  const settings = toSettings(written);
  const problem = radio.deaf && deafRadioProblem(settings);
  if (problem) throw refuse([], problem);
  if (!written.deaf) return settings;
  if (!radio.deaf) throw refuse(["deaf"], 'this radio is never deaf; to change its rate, write "airRate"');
  return { ...settings, modulation: modulationOf(radio.deaf.modulation, written.deaf, refuse) };
}

export function applyToRadio(base: Radio, written: z.output<typeof radioSection>, refuse: Refuse): Radio {
  const [both, up, down] = [written, written.up, written.down].map(toSettings);
  const { baud = base.baud, turn: turnMs = base.turnMs, turnGap: turnGapMs = base.turnGapMs } = written;
  const deaf = written.deaf
    ? {
        modulation: modulationOf(base.deaf?.modulation, written.deaf, refuse),
        deafBeforeMs: written.deaf.before ?? base.deaf?.deafBeforeMs,
        deafAfterMs: written.deaf.after ?? base.deaf?.deafAfterMs,
        listenMs: written.deaf.listen ?? base.deaf?.listenMs,
      }
    : base.deaf;
  const key = written.deaf ? "deaf" : "turn";
  if (deaf && turnMs) throw refuse([key], "a radio either takes turns or is deaf while it sends; keep one");
  const problem = deaf && deafRadioProblem({ ...both, ...up, ...down });
  if (problem) throw refuse([], problem);
  return {
    ...{ ...base, ...both, deaf, baud, turnMs, turnGapMs },
    up: { ...base.up, ...both, ...up },
    down: { ...base.down, ...both, ...down },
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
    const { value, refuse } = readDocument(resolveWritten(folder, name), profileFile);
    return applyToRadio(RADIOS[value.profile ?? "direct"], value, refuse);
  }
  const seed = /^random-(\d{1,9})$/i.exec(name.trim())?.[1];
  if (seed) return randomRadio(Number(seed));
  try {
    return RADIOS[choose(name, RADIO_NAMES)];
  } catch (error) {
    throw new FieldError(`the radio ${(error as Error).message}`);
  }
}
