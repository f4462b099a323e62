/** Which topic holds what. docs/reference/mqtt.md is the same for people. */

import { createHash } from "node:crypto";
import { hostname } from "node:os";
import type { Entry, EntryKind } from "../entries/entry.js";

export const ROOT = "kiteline";
/** In an aircraft's place. No name gives this level, since `@` is escaped. */
export const STATIONS = "@stations";
/** Where other programs send commands. */
export const COMMAND = "command";
/** Under a station: the samples that have gone ahead of a backlog. */
export const PRESENT = "present";

/** Sticks, and the recording's own bookkeeping, are not published. */
const LEAVES: Partial<Record<EntryKind, string>> = {
  telemetry: "telemetry",
  status: "status",
  event: "events",
  loss: "losses",
  log: "logs",
  command: "sent",
  outcome: "outcomes",
  definitions: "definitions",
  parameters: "parameters",
  marker: "markers",
  aircraft: "aircraft",
  raw: "raw",
  internal: "internal",
};

/** One topic level that is no wildcard, and is safe in a path. Different names give different levels. */
export function levelOf(name: string): string {
  return name.replace(/^\.|[^\p{L}\p{N}_.-]/gu, (character) =>
    Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
}

/** The level of an aircraft that has no name. It lasts as long as its station's name does. */
export function standInFor(station: string): string {
  return `unnamed@${station}`;
}

/** The same for the same computer and `particulars`, and different for others. */
export function defaultName(...particulars: string[]): string {
  const computer = hostname()
    .split(".")[0]
    .replace(/[^A-Za-z0-9]+/g, "-")
    .slice(0, 24);
  return `${computer}-${shortHash(particulars.join("\n"))}`;
}

export function shortHash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 8);
}

/** What follows the aircraft's level. Undefined for an entry that is not published. */
export function leafOf(entry: Entry): string | undefined {
  return entry.kind === "telemetry" ? `telemetry/${levelOf(entry.name)}` : LEAVES[entry.kind];
}

export function presenceTopic(station: string): string {
  return `${ROOT}/${STATIONS}/${station}`;
}
