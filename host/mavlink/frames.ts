/** MAVLink in typed messages: a `bytes` field with `format: "mavlink"` holds whole frames, end to end. */

import type { Catalog, FieldInfo, MessageInfo } from "../../shared/messages/catalog.js";
import type { MessageKind } from "../../shared/messages/definitions.js";
import {
  Mavlink,
  MavlinkId,
  mavlinkCrc,
  mavlinkCrcStep,
  mavlinkFrameBytes,
  mavlinkIdOf,
  Overhead,
} from "../../shared/messages/mavlink.js";
import type { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry } from "../entries/entry.js";
import { bytesOf } from "../messages/codec.js";

/** The message of a bridge that takes MAVLink frames up, and the most bytes that it holds. */
export interface Carrier {
  message: MessageInfo;
  maxBytes: number;
}

/** Sticks, which must arrive now or never. */
const STICK_MESSAGE_IDS: readonly number[] = [MavlinkId.ManualControl, MavlinkId.RcChannelsOverride];

/** What one more byte can do to the checksum, its shift aside. */
const STEPS = new Set(Array.from({ length: 256 }, (_, byte) => mavlinkCrcStep(0, byte)));

export function isMavlink(field: FieldInfo): boolean {
  return field.type === "bytes" && field.format === "mavlink";
}

export function carriesMavlink(catalog: { messages: readonly MessageInfo[] }): boolean {
  return catalog.messages.some((message) => message.fields.some(isMavlink));
}

/** The frames in a sample; none if it is of another kind. Takes bytes as they are or in base64. */
export function mavlinkFrames(message: MessageInfo, values: Readonly<Record<string, unknown>>): Uint8Array[] {
  return message.fields
    .filter(isMavlink)
    .flatMap((field) => splitFrames(bytesOf(values[field.name]) ?? new Uint8Array()));
}

/** The MAVLink frames that an entry brings from the flight controller; none for most entries. */
export function downlinkFrames(entry: Entry, catalogs: CatalogIndex): Uint8Array[] {
  const message = entry.kind === "telemetry" && catalogs.messageOf(entry);
  return message ? mavlinkFrames(message, entry.values) : [];
}

/** Its system times 256, and its component. */
export function senderOf(frame: Uint8Array): number {
  const at = frame[0] === Mavlink.Start2 ? 5 : 3;
  return frame[at] * 256 + frame[at + 1];
}

export function payloadOf(frame: Uint8Array): Uint8Array {
  const start = frame[0] === Mavlink.Start1 ? Mavlink.MaxHeaderBytes - 4 : Mavlink.MaxHeaderBytes;
  return frame.subarray(start, start + frame[1]);
}

/**
 * Whether the frame's checksum holds in some dialect. The dialect gives only the last byte under it,
 * so 255 of 256 damaged frames fail.
 */
export function mayBeIntact(frame: Uint8Array): boolean {
  const at =
    frame[1] + (frame[0] === Mavlink.Start1 ? Overhead.Version1 : Overhead.Version2) - Overhead.Checksum;
  return STEPS.has((frame[at] | (frame[at + 1] << 8)) ^ (mavlinkCrc(frame, 1, at) >> 8));
}

/** The length of the MAVLink 1 or 2 frame at `offset`; undefined if none starts there, or too little is there to tell. */
export function mavlinkFrameLength(bytes: Uint8Array, offset = 0): number | undefined {
  if (offset + Mavlink.PrefixBytes > bytes.length) return undefined;
  return mavlinkFrameBytes(bytes[offset], bytes[offset + 1], bytes[offset + 2]) || undefined;
}

/** The whole frames with which `bytes` starts. */
export function splitFrames(bytes: Uint8Array): Uint8Array[] {
  const frames: Uint8Array[] = [];
  for (let at = 0; ; ) {
    const length = mavlinkFrameLength(bytes, at) ?? Infinity;
    if (at + length > bytes.length) return frames;
    frames.push(bytes.subarray(at, at + length));
    at += length;
  }
}

/** The message of this kind that takes frames up, if the aircraft is a bridge. */
export function carrierOf(catalog: Catalog | undefined, kind: MessageKind): Carrier | undefined {
  for (const message of catalog?.messages ?? []) {
    const [field, ...others] = message.fields;
    if (message.kind === kind && field?.type === "bytes" && isMavlink(field) && others.length === 0)
      return { message, maxBytes: field.maxBytes };
  }
  return undefined;
}

/** The message that takes a frame up: a control for sticks, where there is one, else a command. */
export function uplinkFor(catalog: Catalog | undefined, frame: Uint8Array): MessageInfo | undefined {
  const kinds: MessageKind[] = STICK_MESSAGE_IDS.includes(mavlinkIdOf(frame))
    ? ["control", "command"]
    : ["command"];
  return kinds
    .map((kind) => carrierOf(catalog, kind))
    .find((carrier) => carrier && carrier.maxBytes >= frame.length)?.message;
}
