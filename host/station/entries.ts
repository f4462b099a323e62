/** Turns what the link and the message layer report into entries. */

import type { FieldInfo } from "../../shared/messages/catalog.js";
import type { Entry, LossEntry, Values } from "../entries/entry.js";
import type { MessageLoss, Received } from "../messages/events.js";
import { valuesToJson } from "../messages/json.js";
import { toMicrosecond } from "./flight-clock.js";

/** Gives a place in the app's source, such as "app.ts:12", for an uncaught error's stack. */
export type LocateError = (stack: string, build?: string) => string | undefined;

const MAX_LOST_PER_ENTRY = 256;

const isBytes = ({ type }: FieldInfo): boolean => type === "bytes";

export function toBase64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
}

export function receivedEntry(received: Received, timeMs: number, locateError?: LocateError): Entry {
  const { id, channel, payload } = received;
  switch (received.kind) {
    case "sample":
      return {
        kind: "telemetry",
        timeMs,
        name: received.name,
        id,
        catalogId: received.catalog.id,
        sampleMs: toMicrosecond(received.timeMs),
        aircraftMs: received.aircraftMs,
        placed: received.placed ? undefined : false,
        values: received.message.fields.some(isBytes)
          ? valuesToJson(received.values)
          : (received.values as Values),
      };
    case "raw": {
      const { reason } = received;
      return { kind: "raw", timeMs, direction: "down", id, channel, base64: toBase64(payload), reason };
    }
    case "log": {
      const { level, text, stack, build, skipped } = received;
      return {
        ...{ kind: "log", timeMs, id, sampleMs: toMicrosecond(received.timeMs) },
        aircraftMs: received.aircraftMs,
        placed: received.placed ? undefined : false,
        ...{ level, text, skipped: skipped || undefined, stack, build },
        source: stack === undefined ? undefined : locateError?.(stack, build),
      };
    }
    default:
      return { kind: "internal", timeMs, id, base64: toBase64(payload) };
  }
}

/** More than one only for a large backlog, which would not fit one entry. */
export function lossEntries(report: MessageLoss, timeMs: number, listening: boolean): LossEntry[] {
  switch (report.kind) {
    case "stream-ended": {
      const text = `The aircraft's last boot ended after ${report.nextIndex} messages; any that it had not delivered are lost`;
      return [{ kind: "loss", timeMs, report, text }];
    }
    case "gap": {
      const fate = listening ? "were not heard here" : "are not here, and the aircraft no longer holds them";
      const text = `Messages ${report.fromIndex} to ${report.toIndex - 1} ${fate}`;
      return [{ kind: "loss", timeMs, report, text }];
    }
    case "refused": {
      const { id, gap, ...refusal } = report;
      const seconds = (((report.toMs - report.fromMs) >>> 0) / 1000).toFixed(1);
      const text = `The aircraft's ${id ? "backlog" : "spool"} was full, and refused ${report.count} message(s) over ${seconds} s`;
      const wall = gap && { fromMs: toMicrosecond(gap.fromMs), toMs: toMicrosecond(gap.toMs) };
      return [{ kind: "loss", timeMs, id, report: refusal, text, gap: wall }];
    }
    case "possibly-lost":
      return Array.from({ length: Math.ceil(report.messages.length / MAX_LOST_PER_ENTRY) }, (_, at) => {
        const lost = report.messages.slice(at * MAX_LOST_PER_ENTRY, (at + 1) * MAX_LOST_PER_ENTRY);
        const text = `The aircraft restarted, or was left: ${lost.length} message(s) sent to it may not have arrived`;
        return { kind: "loss", timeMs, report: { ...report, messages: lost.map(toBase64) }, text };
      });
  }
}
