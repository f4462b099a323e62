/** The keys of a scenario file, and the values that each may take. */
import { z } from "zod";
import {
  choose,
  description,
  FieldError,
  field,
  flag,
  isMapping,
  list,
  oneOf,
  quote,
  section,
  text,
} from "./fields.js";
import {
  BYTE_RATE,
  BYTES,
  COUNT,
  FREQUENCY,
  quantity,
  readQuantity,
  SHARE,
  share,
  showDuration,
  TIME,
} from "./quantities.js";
import { changeShape, radioSection } from "./radio.js";

export const GUARANTEES = ["G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9", "G10"] as const;

const HOUR_MS = 3_600_000;
/** The bench's messages begin with their number. */
const MIN_MESSAGE_BYTES = 4;
const MAX_GDP_BYTES = 1024;
const MAX_WDP_BYTES = 128;
export const WDP_CHANNELS = 16;
const MAX_TIMELINE_ITEMS = 500;

const moment = quantity(TIME, 0, HOUR_MS);
const drift = quantity(SHARE, -0.15, 0.15).default(0);
const frequency = (value: unknown): number => readQuantity(value, FREQUENCY, 0.001, 1000);

function hexPayload(maxBytes: number): z.ZodType<Uint8Array> {
  return field((value) => {
    // YAML reads 0102 as a number, and its leading zero is gone by now.
    const digits = typeof value === "string" ? value.replace(/\s/g, "") : "";
    if (!/^([0-9a-f]{2})+$/i.test(digits) || digits.length > 2 * maxBytes) {
      throw new FieldError(
        `${quote(value)} is not 1 to ${maxBytes} bytes; write them in quotes, like "01 ff"`,
      );
    }
    return new Uint8Array(Buffer.from(digits, "hex"));
  });
}

const streams = section({
  gdp: section({
    size: quantity(BYTES, MIN_MESSAGE_BYTES, MAX_GDP_BYTES).optional(),
    rate: field((value) => (/^\s*max(imum)?\s*$/i.test(String(value)) ? Infinity : frequency(value))),
    hex: hexPayload(MAX_GDP_BYTES).optional(),
  }).optional(),
  wdp: section({
    size: quantity(BYTES, MIN_MESSAGE_BYTES, MAX_WDP_BYTES).optional(),
    rate: field(frequency),
    channel: quantity(COUNT, 0, WDP_CHANNELS - 1).optional(),
    channels: quantity(COUNT, 1, WDP_CHANNELS).optional(),
    hex: hexPayload(MAX_WDP_BYTES).optional(),
  }).optional(),
});

const whichRadio = oneOf(["first", "second"]).optional();
const radio = z
  .preprocess((value) => (isMapping(value) ? value : { profile: value }), radioSection)
  .optional();

const fault = section({
  at: moment,
  for: quantity(TIME, 1, HOUR_MS).optional(),
  every: quantity(TIME, 10, HOUR_MS).optional(),
  radio: whichRadio,
  ...changeShape,
  reboot: oneOf(["aircraft", "ground"]).optional(),
  neighbour: oneOf(["aircraft", "ground"]).optional(),
  stall: quantity(TIME, 1, 10_000).optional(),
  stallGround: quantity(TIME, 1, 10_000).optional(),
  stepClock: quantity(TIME, -24 * HOUR_MS, 24 * HOUR_MS).optional(),
});

/** By field. The app's definitions say what each may be. */
const values = field((value) => {
  if (isMapping(value)) return value;
  throw new FieldError(`${quote(value)} is not a mapping; write values by field, like { roll: 0.5 }`);
});
const messageName = text(100);

const sending = section({
  at: moment.default(0),
  control: messageName.optional(),
  command: messageName.optional(),
  parameter: messageName.optional(),
  values: values.optional(),
  value: z.unknown().optional(),
  for: quantity(TIME, 1, HOUR_MS).optional(),
  rate: field(frequency).optional(),
  confirm: flag.optional(),
  outcome: list(oneOf(["done", "refused", "expired", "unknown"]), 4).optional(),
  by: moment.optional(),
  reply: values.optional(),
});

const sample = section({
  message: messageName,
  values: values.default({}),
  from: moment.default(0),
  by: moment.optional(),
  until: moment.optional(),
});

const limits = section({
  minGoodput: field((value) =>
    /[a-z/]\s*$/i.test(String(value)) && !/percent/i.test(String(value))
      ? { bytesPerSecond: readQuantity(value, BYTE_RATE, 0, Infinity) }
      : { share: readQuantity(value, SHARE, 0, 1) },
  ).optional(),
  maxCommandLatency: moment.optional(),
  maxCommandGap: moment.optional(),
  maxCommandSilence: moment.optional(),
  maxAirtime: share.optional(),
  minCommandsDelivered: share.optional(),
  minMessagesDelivered: share.optional(),
  maxMessageLatency: moment.optional(),
  maxOverflow: quantity(BYTES, 0, 2 ** 30).optional(),
  pushback: flag.optional(),
});

const guarantees = field((value) => {
  const typed = String(value).trim();
  const names = Array.isArray(value) ? value : typed.split(/[\s,]+/);
  if (names.length === 0) throw new FieldError("is empty; write all, or a list like [G1, G2]");
  const chosen = names.map((name) => choose(name, ["all", ...GUARANTEES]));
  return GUARANTEES.filter((name) => chosen.includes(name) || chosen.includes("all"));
});

export const scenarioSchema = section({
  name: text(100).optional(),
  description,
  duration: quantity(TIME, 1000, HOUR_MS),
  settle: quantity(TIME, 1000, HOUR_MS).optional(),
  radio,
  secondRadio: radio,
  app: text(1000).optional(),
  /** The name of the aircraft that the ground waits for. */
  aircraft: text(100).optional(),
  link: section({
    key: flag.optional(),
    encrypt: flag.optional(),
    backlog: quantity(BYTES, 2048, 2 ** 20).default(8192),
    wdpMaxAge: quantity(TIME, 50, 10_000).optional(),
    paid: whichRadio,
    maxFrameRate: quantity(FREQUENCY, 1, 10_000).optional(),
    dutyCycle: section({ share, airRate: quantity(BYTE_RATE, 1, 1_000_000) }).optional(),
    avoidBytes: oneOf(["sik", "none"]).optional(),
  }),
  groundClock: section({ start: quantity(TIME, 0, 2 ** 42).default(0), drift }),
  /** `inputEvery` is 0 for a board that reads its UART at once. */
  board: section({ drift, inputEvery: quantity(TIME, 1, 1000).default(0) }),
  traffic: section({ fill: oneOf(["random", "framing"]).default("random"), down: streams, up: streams }),
  send: list(sending, MAX_TIMELINE_ITEMS),
  faults: list(fault, MAX_TIMELINE_ITEMS),
  expect: section({
    guarantees: guarantees.default([...GUARANTEES]),
    /** Figures leave out the time before this. */
    from: moment.default(0),
    down: limits,
    up: limits,
    problem: oneOf([
      "silence",
      "noise",
      "echo",
      "key-mismatch",
      "encryption-mismatch",
      "version-mismatch",
      "one-way",
    ]).optional(),
    warning: oneOf(["other-aircraft", "other-station"]).optional(),
    boardOverflow: flag.optional(),
    prints: list(text(200), 20),
    samples: list(sample, MAX_TIMELINE_ITEMS),
  }),
});

/** Times are in milliseconds, sizes in bytes, and rates by the second. */
export type WrittenScenario = z.output<typeof scenarioSchema>;

/** What is said of a time that lies beyond the run. */
export function tooLate(durationMs: number, bound = "under"): string {
  return `the run is over by then; write a time ${bound} ${showDuration(durationMs)}`;
}
