/** What is wrong with the aircraft but no alarm: a value past its `warn` limit, a message that has stopped, a lost fix. */

import { lastingLevel, limitedFields } from "../../../entries/limits.js";
import { ageText, quantityText } from "../../../entries/value-text.js";
import { sampledMessages } from "../charts/selection.js";
import type { PageState } from "../connection.js";
import { isStale } from "../connection.js";

/** A value that hovers at its limit must not make its warning blink. */
const HOLD_MS = 3000;
const MOST_NAMES = 3;

export class Warnings {
  private readonly lastPast = new Map<string, { text: string; atMs: number }>();

  /** Call it with every state. */
  of(state: PageState): string[] {
    const { messages, readings, position, status, nowMs } = state;
    const sampled = sampledMessages(messages);
    const values = sampled.flatMap((message) =>
      limitedFields(message).flatMap((field) => {
        const [path, reading] = [`${message.name}.${field.name}`, readings[message.name]];
        const level = lastingLevel(field, reading);
        if (level === "warn")
          this.lastPast.set(path, {
            text: `${path} ${quantityText(field, reading.values[field.name])}`,
            atMs: nowMs,
          });
        const last = this.lastPast.get(path);
        return last && reading && level !== "alarm" && nowMs >= last.atMs && nowMs - last.atMs < HOLD_MS
          ? last.text
          : [];
      }),
    );
    // Without a link everything has stopped, and its alarm says so.
    // MAVLink's messages come and go as ground programs ask for them, and the instruments stand for those that matter.
    const stopped = sampled
      .filter(({ decoded }) => decoded !== "mavlink")
      .map(({ name }) => name)
      .filter(
        (name) =>
          state.connected &&
          status?.state === "up" &&
          readings[name]?.isPeriodic &&
          isStale(readings[name], state),
      );
    const more = stopped.length > MOST_NAMES ? ` and ${stopped.length - MOST_NAMES} more` : "";
    const silentMs = nowMs - Math.max(...stopped.map((name) => readings[name].sampleMs));
    return [
      ...(position?.lost ? ["No fix"] : []),
      ...(stopped.length > 0
        ? [`No data from ${stopped.slice(0, MOST_NAMES).join(", ")}${more} for ${ageText(silentMs)}`]
        : []),
      ...values,
    ];
  }
}
