/** The shapes of everything that a client may send. */

import { z } from "zod";
import { errorText } from "../../errors.js";
import { decodeText } from "../../text.js";
import {
  type ClientMessage,
  MAX_LOG_LINES,
  MAX_MARKER_LENGTH,
  MAX_SERIES_BUCKETS,
  MAX_SERIES_FIELDS,
  MAX_SPEED,
  MAX_TRACK_POINTS,
  MIN_SPEED,
} from "../protocol.js";
import { HttpError } from "./http-error.js";

export const MAX_REQUEST_BYTES = 16 * 1024;

const scalar = z.union([z.number(), z.boolean(), z.string(), z.null()]);
const values = z.record(z.string(), z.union([scalar, z.array(scalar)]));
const numberText = z.string().trim().min(1).pipe(z.coerce.number());
const fieldPath = z.string().regex(/^\w+\.\w+(\[\d+\])?$/, "expected MESSAGE.FIELD");

export const seriesQuery = z
  .object({
    fields: z
      .string()
      .transform((text) => text.split(","))
      .pipe(z.array(fieldPath).max(MAX_SERIES_FIELDS)),
    fromMs: numberText,
    toMs: numberText,
    buckets: numberText.pipe(z.int().min(1).max(MAX_SERIES_BUCKETS)).default(500),
  })
  .refine((query) => query.toMs > query.fromMs, "toMs must be after fromMs");

export const trackQuery = z.object({
  points: numberText.pipe(z.int().min(2).max(MAX_TRACK_POINTS)).default(4000),
});

export const healthQuery = z.strictObject({ strict: z.string().optional(), token: z.string().optional() });

export const positionQuery = z.object({ atMs: numberText.optional() });

export const logQuery = z.object({
  search: z.string().max(200).optional(),
  level: z.enum(["debug", "info", "warning", "error"]).optional(),
  toMs: numberText.optional(),
  zoneMinutes: numberText.pipe(z.number().min(-1440).max(1440)).optional(),
  skip: numberText.pipe(z.int().min(0)).optional(),
  limit: numberText.pipe(z.int().min(1).max(MAX_LOG_LINES)).default(200),
});

export const parametersQuery = z.strictObject({
  check: z.string().optional(),
  seenMs: numberText.optional(),
  aircraft: z.string().optional(),
  token: z.string().optional(),
});

export const markerRequest = z.strictObject({
  text: z.string().max(MAX_MARKER_LENGTH).optional(),
  atMs: z.number().optional(),
});

export const acknowledgeRequest = z.strictObject({
  keys: z.array(z.string()).optional(),
  seen: z.array(z.string()).optional(),
});

export const aircraftRequest = z.strictObject({ name: z.string().optional() });

export const commandRequest = z.strictObject({
  name: z.string(),
  values: values.default({}),
  expiryMs: z.number().optional(),
  seenMs: z.number().optional(),
  aircraft: z.string().optional(),
  requestId: z.string().min(1).max(64).optional(),
  confirm: z.boolean().optional(),
  wait: z.boolean().optional(),
});

export const replayRequest = z.strictObject({
  positionMs: z.number().optional(),
  playing: z.boolean().optional(),
  speed: z.number().min(MIN_SPEED).max(MAX_SPEED).optional(),
});

export const demoRequest = z.strictObject({ radio: z.string().optional(), reboot: z.boolean().optional() });

export const clientMessage: z.ZodType<ClientMessage> = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("take"), script: z.boolean().optional() }),
  z.strictObject({ type: z.literal("release"), handBack: z.boolean().optional() }),
  z.strictObject({ type: z.literal("control"), name: z.string(), values, seenMs: z.number() }),
]);

export function checked<Output>(shape: z.ZodType<Output>, given: unknown): Output {
  const result = shape.safeParse(given);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new HttpError(400, path.length > 0 ? `${path.join(".")}: ${message}` : message);
}

export function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decodeText(bytes));
  } catch (error) {
    throw new HttpError(400, `The request is not valid JSON: ${errorText(error)}`);
  }
}
