/** What is wrong with the aircraft but no alarm: a value past its `warn` limit, a message that has stopped, a lost fix. */

import type { MessageInfo } from "../../../../shared/messages/catalog.js";
import { lastingLevel, limitedFields } from "../../../entries/limits.js";
import { ageText, quantityText } from "../../../entries/value-text.js";
import { state } from "../connection.js";
import { defined, isStale } from "../known.js";

/** A value that hovers at its limit must not make its warning blink. */
const HOLD_MS = 3000;
const MOST_NAMES = 3;

const lastPast = new Map<string, { text: string; atMs: number }>();

/** Call it with every state. */
export function warningTexts(): string[] {
  const texts = [state.position?.lost && "No fix", stoppedText(), ...defined().sampled.flatMap(limitTexts)];
  return texts.filter((text) => typeof text === "string");
}

function stoppedText(): string | undefined {
  const { readings, connected, status, nowMs } = state;
  // Without a link everything has stopped, and its alarm says so.
  if (!connected || status?.state !== "up") return undefined;
  // MAVLink's messages come and go as ground programs ask for them, and the instruments stand for those that matter.
  const stopped = defined()
    .sampled.filter(({ name, decoded }) => decoded !== "mavlink" && readings[name]?.isPeriodic)
    .flatMap(({ name }) => (isStale(readings[name]) ? name : []));
  if (stopped.length === 0) return undefined;
  const more = stopped.length > MOST_NAMES ? ` and ${stopped.length - MOST_NAMES} more` : "";
  const silentMs = nowMs - Math.max(...stopped.map((name) => readings[name].sampleMs));
  return `No data from ${stopped.slice(0, MOST_NAMES).join(", ")}${more} for ${ageText(silentMs)}`;
}

function limitTexts(message: MessageInfo): string[] {
  const { nowMs, readings } = state;
  const reading = readings[message.name];
  return limitedFields(message).flatMap((field) => {
    const [path, level] = [`${message.name}.${field.name}`, lastingLevel(field, reading)];
    if (level === "warn")
      lastPast.set(path, { text: `${path} ${quantityText(field, reading.values[field.name])}`, atMs: nowMs });
    const last = lastPast.get(path);
    const isHeld = last && nowMs >= last.atMs && nowMs - last.atMs < HOLD_MS;
    return isHeld && reading && level !== "alarm" ? last.text : [];
  });
}
