/** How a message's newest values stand against their limits, some of which count only once they have lasted. */

import {
  type FieldInfo,
  isNumberField,
  type Level,
  levelOf,
  type MessageInfo,
} from "../../shared/messages/catalog.js";
import { memoised } from "../collections.js";
import type { SampleTime, Values } from "./entry.js";

const LEVELS = ["alarm", "warn"] as const;

/** It has `aircraftMs` only if it is of the present. */
export interface Sampled extends SampleTime {
  values: Values;
  /** By "LEVEL:FIELD", since when the value has been past a limit that has a `forMs`. */
  pastSinceMs?: Record<string, number>;
  /** The counts of losses that have not grown with this sample, and so are past no limit. */
  settled?: string[];
  /** Of one from the present: the newest sample of the backlog that it has passed. */
  passed?: Sampled;
}

/** The fields that have a `warn` or an `alarm` limit. */
export const limitedFields = memoised((message: MessageInfo): readonly FieldInfo[] =>
  message.fields.filter((field) => "warn" in field || "alarm" in field),
);

/** The fields in which the MAVLink bridge counts what it has lost. Undefined for any other message. */
export function bridgeCountsOf({ name, fields }: MessageInfo): string[] | undefined {
  if (name !== "bridge" && name !== "gap") return undefined;
  const isIt = fields.some(
    (field) => field.name === "dropped" && isNumberField(field) && field.unit === "frames",
  );
  return isIt ? ["dropped", "overruns"] : undefined;
}

/** A missing value neither starts the wait for a limit nor ends it. */
export function sampledAfter(
  previous: Sampled | undefined,
  { sampleMs, aircraftMs, present, values }: Sampled,
  message: MessageInfo,
): Sampled {
  const next: Sampled = present ? { sampleMs, aircraftMs, present, values } : { sampleMs, values };
  const counts = bridgeCountsOf(message);
  // A gap tells of the past, and only once the backlog before it has arrived.
  if (counts)
    next.settled = counts.filter((name) => message.name === "gap" || values[name] === previous?.values[name]);
  for (const field of limitedFields(message)) {
    for (const level of LEVELS) {
      if (!waitMs(field, level)) continue;
      const [key, value] = [`${level}:${field.name}`, values[field.name]];
      const earlierMs = previous?.pastSinceMs?.[key];
      const isMissing = [value].flat().every((each) => each === null);
      const sinceMs = isPast(field, level, value)
        ? (earlierMs ?? sampleMs)
        : isMissing
          ? earlierMs
          : undefined;
      if (sinceMs !== undefined) next.pastSinceMs = { ...next.pastSinceMs, [key]: sinceMs };
    }
  }
  return next;
}

/** As `levelOf`, but a limit counts only after its `forMs`. `value` may be one element of the field's. */
export function lastingLevel(
  field: FieldInfo,
  sampled: Sampled | undefined,
  value: unknown = sampled?.values[field.name],
): Level {
  if (!sampled || levelOf(field, value) === "ok" || sampled.settled?.includes(field.name)) return "ok";
  const hasLasted = (level: (typeof LEVELS)[number]): boolean =>
    sampled.sampleMs - (sampled.pastSinceMs?.[`${level}:${field.name}`] ?? sampled.sampleMs) >=
    waitMs(field, level);
  return LEVELS.find((level) => isPast(field, level, value) && hasLasted(level)) ?? "ok";
}

function isPast(field: FieldInfo, level: (typeof LEVELS)[number], value: unknown): boolean {
  const worst = levelOf(field, value);
  return worst === level || (worst === "alarm" && level in field);
}

function waitMs(field: FieldInfo, level: (typeof LEVELS)[number]): number {
  return (isNumberField(field) && field[level]?.forMs) || 0;
}
