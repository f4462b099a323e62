/** What the station tells the operator of the recording and of the board. */

import type { EventEntry } from "../entries/entry.js";
import type { MemoryReport } from "../messages/events.js";
import type { Found, Incident } from "../record/recorder.js";

export type StationEvent = Pick<EventEntry, "level" | "code" | "text">;

export function openingEvent(path: string, { ending, entryCount }: Found): StationEvent {
  if (ending === "new") return { level: "info", code: "recording-started", text: `Recording to ${path}` };
  const verb = ending === "closed" ? "Adding to" : "Repaired and resumed";
  const text = `${verb} ${path}, which holds ${entryCount} entries`;
  return { level: "info", code: "recording-resumed", text };
}

export function incidentEvent(incident: Incident): StationEvent {
  if (incident.kind === "rotated") {
    const text = `Closed ${incident.oldPath}; recording goes on in ${incident.path}`;
    return { level: "info", code: "recording-rotated", text };
  }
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

export function diskEvent(
  problem: string | undefined,
  droppedCount: number,
  listening: boolean,
): StationEvent {
  if (problem) {
    const effect = listening
      ? "What is heard is not being recorded"
      : "Telemetry is not acknowledged, and waits on the aircraft";
    return { level: "error", code: "recording-stalled", text: `${effect}: ${problem}` };
  }
  const dropped = droppedCount > 0 ? `; ${droppedCount} entries that are not guaranteed went unrecorded` : "";
  return { level: "info", code: "recording-recovered", text: `Recording again${dropped}` };
}

export function lowMemoryEvent({ freeVariables, totalVariables }: MemoryReport): StationEvent {
  const text = `The board is low on memory: ${freeVariables} of ${totalVariables} variables are free. Land, and make the app or its backlog smaller`;
  return { level: "warning", code: "low-memory", text };
}
