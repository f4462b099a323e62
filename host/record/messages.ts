/**
 * Tells entries from the other messages in a file by what they hold. Channels would not do: damage may take
 * their declarations, and other tools number them anew.
 */

import { Opcode } from "@mcap/core";
import type { Entry, EntryKind } from "../entries/entry.js";

/** Offsets within a message record. */
export const MessageField = { CHANNEL: 9, LOG_TIME: 15, DATA: 31 } as const;

/** How the JSON of each entry starts. */
const ENTRY_START = '{"kind":"';
const KIND_AT = MessageField.DATA + ENTRY_START.length;
const MAX_KIND_LENGTH = 16;
const OPEN_BRACE = 0x7b;

/** The fields that readers rely on, since another tool or program may have written the file. */
const REQUIRED: Record<EntryKind, Record<string, string>> = {
  definitions: { catalog: "object" },
  telemetry: { name: "string", catalogId: "string", sampleMs: "number", values: "object" },
  raw: { base64: "string" },
  control: { name: "string", values: "object" },
  command: { name: "string", commandId: "number", values: "object" },
  outcome: { name: "string", commandId: "number" },
  log: { text: "string", sampleMs: "number" },
  parameters: { values: "object" },
  marker: { text: "string", sampleMs: "number" },
  aircraft: { aircraft: "object" },
  event: { code: "string", text: "string" },
  loss: { report: "object", text: "string" },
  status: { status: "object" },
  internal: {},
  clock: { anchor: "object" },
  carried: { memory: "object" },
};

/** The kind that a message says it is, read without parsing it. */
export function claimedKind(record: Buffer): string | undefined {
  if (record[0] !== Opcode.MESSAGE) return undefined;
  const start = record.toString("latin1", MessageField.DATA, KIND_AT + MAX_KIND_LENGTH);
  if (!start.startsWith(ENTRY_START)) return undefined;
  return start.slice(ENTRY_START.length, start.indexOf('"', ENTRY_START.length));
}

/** A message's data, if it is a JSON object. */
export function jsonIn(record: Buffer): Record<string, unknown> | undefined {
  if (record[MessageField.DATA] !== OPEN_BRACE) return undefined;
  try {
    return JSON.parse(record.toString("utf8", MessageField.DATA));
  } catch {
    return undefined;
  }
}

/** The entry in a record, if it holds one of a kind that this version knows, and that is wanted. */
export function entryOf(record: Buffer, kinds?: readonly string[]): Entry | undefined {
  if (record[0] !== Opcode.MESSAGE) return undefined;
  const claimed = claimedKind(record);
  if (claimed === undefined ? !record.includes('"timeMs"') : kinds?.includes(claimed) === false)
    return undefined;
  const json = jsonIn(record);
  const kind = json?.kind as EntryKind;
  if (!json || !Object.hasOwn(REQUIRED, kind) || !Number.isFinite(json.timeMs)) return undefined;
  const required = REQUIRED[kind];
  for (const name in required)
    if (typeof json[name] !== required[name] || json[name] === null) return undefined;
  return kinds?.includes(kind) === false ? undefined : (json as unknown as Entry);
}
