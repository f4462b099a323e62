/** MAVLink in typed messages: a `bytes` field with `format: "mavlink"` holds whole frames, end to end. */

import type { Catalog, FieldInfo, MessageInfo } from "../../shared/messages/catalog.js";
import type { MessageKind } from "../../shared/messages/definitions.js";
import { Mavlink, mavlinkCrc, mavlinkCrcStep, mavlinkFrameBytes } from "../../shared/messages/mavlink.js";
import type { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry } from "../entries/entry.js";
import { bytesOf } from "../messages/codec.js";

/** The message of a bridge that takes MAVLink frames up, and the most bytes that it holds. */
export interface Carrier {
  message: MessageInfo;
  maxBytes: number;
}

/** What the dialect's byte can do to a checksum. */
const DIALECT_ERRORS = new Set(Array.from({ length: 256 }, (_, byte) => mavlinkCrcStep(0, byte)));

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

/** The sequence number is followed by the sender, the message's id and the payload. */
export function sequenceAt(frame: Uint8Array): number {
  return frame[0] === Mavlink.Start1 ? 2 : 4;
}

/** Its system times 256, and its component. */
export function senderOf(frame: Uint8Array): number {
  const at = sequenceAt(frame);
  return frame[at + 1] * 256 + frame[at + 2];
}

function checksumAt(frame: Uint8Array): number {
  return frame[1] + Mavlink.MaxHeaderBytes - (frame[0] === Mavlink.Start1 ? 4 : 0);
}

export function payloadOf(frame: Uint8Array): Uint8Array {
  const end = checksumAt(frame);
  return frame.subarray(end - frame[1], end);
}

/** The bits of the frame's checksum that are wrong, in a dialect that gives its message this byte. */
export function checksumError(frame: Uint8Array, dialectByte: number): number {
  const at = checksumAt(frame);
  return mavlinkCrcStep(mavlinkCrc(frame, 1, at), dialectByte) ^ (frame[at] | (frame[at + 1] << 8));
}

/** Makes the frame's checksum hold, and returns the frame. */
export function withChecksum(frame: Uint8Array, dialectByte: number): Uint8Array {
  const [at, error] = [checksumAt(frame), checksumError(frame, dialectByte)];
  frame[at] ^= error;
  frame[at + 1] ^= error >> 8;
  return frame;
}

/** Whether the frame's checksum holds in some dialect. A CRC is linear, so 255 of 256 damaged frames fail. */
export function mayBeIntact(frame: Uint8Array): boolean {
  return DIALECT_ERRORS.has(checksumError(frame, 0));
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
