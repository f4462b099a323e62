/** Keeps a recording's `Memory`, a bounded digest of the entries so far. */

import { type ClockEntry, type Entry, identityOf, type Memory } from "../entries/entry.js";

const MAX_STREAMS = 16;
const MAX_ANCHORS = 64;
const MAX_DEFINITIONS = 4;
const MAX_OPEN_COMMANDS = 256;

export function emptyMemory(): Memory {
  return { lastIds: [], definitions: [], anchors: [], openCommands: [], lastCommandId: 0 };
}

export function remember(memory: Memory, entry: Entry): void {
  const id = identityOf(entry);
  if (id) {
    const { lastIds } = memory;
    if (lastIds.at(-1)?.stream === id.stream) lastIds[lastIds.length - 1] = id;
    else memory.lastIds = [...lastIds.filter(({ stream }) => stream !== id.stream), id].slice(-MAX_STREAMS);
    return;
  }
  switch (entry.kind) {
    case "definitions": {
      const others = memory.definitions.filter((text) => text !== entry.catalog.text);
      memory.definitions = [...others, entry.catalog.text].slice(-MAX_DEFINITIONS);
      break;
    }
    case "clock":
      rememberAnchor(memory.anchors, entry.anchor);
      break;
    case "command": {
      const { commandId, name, requestId } = entry;
      memory.openCommands = [...memory.openCommands, { commandId, name, requestId }].slice(
        -MAX_OPEN_COMMANDS,
      );
      memory.lastCommandId = Math.max(memory.lastCommandId, commandId);
      break;
    }
    case "outcome":
      memory.openCommands = memory.openCommands.filter(({ commandId }) => commandId !== entry.commandId);
      break;
    case "carried":
      Object.assign(memory, structuredClone(entry.memory));
      break;
  }
}

/** A stream's last anchor is given up last, since without one its spooled samples have no time. */
function rememberAnchor(anchors: Memory["anchors"], anchor: ClockEntry["anchor"]): void {
  anchors.push(anchor);
  if (anchors.length <= MAX_ANCHORS) return;
  const superseded = anchors.findIndex(
    (old, index) => anchors.findLastIndex(({ stream }) => stream === old.stream) > index,
  );
  anchors.splice(Math.max(superseded, 0), 1);
}
