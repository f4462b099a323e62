/** Reads what the aircraft's message layer says in the GDP stream: log lines, refusals and low memory. */

import { Size, SystemKind, Tag } from "../../shared/messages/wire.js";
import { textOf } from "./board-text.js";
import { idAfterTag, viewOf } from "./codec.js";
import type { LogDetails, MemoryReport } from "./events.js";

export type SystemMessage =
  | { kind: "refusals"; count: number; fromMs: number; toMs: number }
  | { kind: "memory"; report: MemoryReport }
  | ({ aircraftMs: number } & LogDetails);

/** Each is followed by three 32-bit numbers. */
const NUMBERS_END = Size.SystemHeader + 12;
const LEVELS: Record<string, LogDetails["level"]> = { d: "debug", i: "info", w: "warning", e: "error" };
const BUILD_DIGITS = 8;

/** The id of the definitions that a payload claims, if it starts as a system message does. */
export function systemMessageId(payload: Uint8Array): string | undefined {
  return payload[0] === Tag.System && payload.length >= Size.SystemHeader ? idAfterTag(payload) : undefined;
}

export function readSystemMessage(payload: Uint8Array): SystemMessage | undefined {
  if (payload.length < NUMBERS_END) return undefined;
  const [first, second, third] = [0, 4, 8].map((at) =>
    viewOf(payload).getUint32(Size.SystemHeader + at, true),
  );
  switch (payload[Size.SystemHeader - 1]) {
    case SystemKind.Refusals:
      return { kind: "refusals", count: first, fromMs: second, toMs: third };
    case SystemKind.LowMemory:
      return { kind: "memory", report: { freeVariables: first, totalVariables: second } };
    case SystemKind.Log: {
      const textEnd = NUMBERS_END + (third >>> 8);
      const trace = Buffer.from(payload.subarray(textEnd)).toString("latin1");
      return {
        kind: "log",
        aircraftMs: first,
        skipped: second,
        level: LEVELS[String.fromCharCode(third & 0xff)] ?? "info",
        text: textOf(payload.subarray(NUMBERS_END, textEnd)),
        ...(trace && { build: trace.slice(0, BUILD_DIGITS), stack: trace.slice(BUILD_DIGITS) }),
      };
    }
    default:
      return undefined;
  }
}
