/** Turns what the link, the message layer and the recorder report into entries. */

import type { LossReport } from "../../shared/types.js";
import type { Received } from "../messages/events.js";
import { valuesToJson } from "../messages/json.js";
import type { Entry, EventEntry, LossEntry, StationStatus } from "../record/entry.js";
import type { Found, Incident } from "../record/recorder.js";
import { toMicrosecond } from "./flight-clock.js";

export type Notice = Pick<EventEntry, "level" | "code" | "text">;

/** A fresh link is silent for a moment, and a fading one flickers: neither is worth a line. */
const SETTLE_MS = 1000;
const MAX_LOST_PER_ENTRY = 256;

export function toBase64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
}

export function receivedEntry(received: Received, timeMs: number): Entry {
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
        placed: received.placed ? undefined : false,
        values: valuesToJson(received.values),
      };
    case "raw":
      return {
        kind: "raw",
        timeMs,
        direction: "down",
        id,
        channel,
        base64: toBase64(payload),
        reason: received.reason,
      };
    default:
      return { kind: "internal", timeMs, id, base64: toBase64(payload) };
  }
}

/** More than one only for a large backlog, which would not fit one entry. */
export function lossEntries(report: LossReport, timeMs: number): LossEntry[] {
  if (report.kind !== "possibly-lost") return [{ kind: "loss", timeMs, report, text: describeLoss(report) }];
  const entries: LossEntry[] = [];
  for (let at = 0; at < report.messages.length; at += MAX_LOST_PER_ENTRY) {
    const messages = report.messages.slice(at, at + MAX_LOST_PER_ENTRY);
    const text = describeLoss({ ...report, messages });
    entries.push({ kind: "loss", timeMs, report: { ...report, messages: messages.map(toBase64) }, text });
  }
  return entries;
}

function describeLoss(report: LossReport): string {
  switch (report.kind) {
    case "possibly-lost":
      return `The aircraft restarted: ${report.messages.length} message(s) sent to it may not have arrived`;
    case "stream-ended":
      return `The aircraft's last boot ended after ${report.nextIndex} messages; any that it had not delivered are lost`;
    case "gap":
      return `Messages ${report.fromIndex} to ${report.toIndex - 1} are not here, and the aircraft no longer holds them`;
    case "refused": {
      const seconds = (((report.toMs - report.fromMs) >>> 0) / 1000).toFixed(1);
      return `The aircraft's spool was full, and refused ${report.count} message(s) over ${seconds} s`;
    }
  }
}

export function openingNotice(path: string, { ending, entryCount }: Found): Notice {
  const verb = ending === "closed" ? "Adding to" : "Repaired and resumed";
  return ending === "new"
    ? { level: "info", code: "recording-started", text: `Recording to ${path}` }
    : {
        level: "info",
        code: "recording-resumed",
        text: `${verb} ${path}, which holds ${entryCount} entries`,
      };
}

export function incidentNotice(incident: Incident): Notice {
  if (incident.kind === "vanished") {
    const saved = incident.whole
      ? "with all that it held"
      : "without the part that could no longer be copied";
    const text = `${incident.oldPath} was deleted, moved or emptied; recording goes on in ${incident.path}, ${saved}`;
    return { level: incident.whole ? "warning" : "error", code: "recording-vanished", text };
  }
  const { what, path } = incident;
  if (what === "older-file") {
    const text = `The recording was converted from an older format; the original is kept as ${path}`;
    return { level: "info", code: "recording-converted", text };
  }
  const text =
    what === "end"
      ? `The recording's end was cut short or damaged; those bytes are now in ${path}`
      : `The recording was damaged, and was written anew from all that could be read; the original is kept as ${path}`;
  return { level: "warning", code: "recording-damaged", text };
}

export function diskNotice(problem: string | undefined, droppedCount: number): Notice {
  if (problem) {
    const text = `Telemetry is not acknowledged, and waits on the aircraft: ${problem}`;
    return { level: "error", code: "recording-stalled", text };
  }
  const dropped = droppedCount > 0 ? `; ${droppedCount} entries that are not guaranteed went unrecorded` : "";
  return { level: "info", code: "recording-recovered", text: `Recording again${dropped}` };
}

/** Decides which changes of the link's state are told. */
export class LinkWatch {
  private told = "";
  private seen = "";
  private seenSinceMs = 0;

  update({ state, why, link }: StationStatus, nowMs: number): Notice | undefined {
    const condition = state === "no-port" ? state : `${state} ${link.problem}`;
    if (condition !== this.seen) [this.seen, this.seenSinceMs] = [condition, nowMs];
    if (condition === this.told || (why && nowMs - this.seenSinceMs < SETTLE_MS)) return undefined;
    this.told = condition;
    if (state === "no-port") return undefined;
    if (!why) return state === "up" ? { level: "info", code: "link-up", text: "Link up" } : undefined;
    const lead = { connecting: "No link yet", up: "Link impaired", down: "Link down" }[state];
    return {
      level: "warning",
      code: state === "down" ? "link-down" : `link-${link.problem}`,
      text: `${lead}: ${why}`,
    };
  }
}
