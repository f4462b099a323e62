/** MAVLink in typed messages: a `bytes` field with `format: "mavlink"` holds whole frames, end to end. */

import type { Catalog, FieldInfo, MessageInfo } from "../../shared/messages/catalog.js";
import type { MessageKind } from "../../shared/messages/definitions.js";
import { Mavlink, MavlinkId, mavlinkFrameBytes, mavlinkIdOf } from "../../shared/messages/mavlink.js";
import { bytesOf } from "../messages/codec.js";

/** The message of a bridge that takes MAVLink frames up, and the most bytes that it holds. */
export interface Carrier {
  message: MessageInfo;
  maxBytes: number;
}

/** Sticks, which must arrive now or never. */
const STICK_MESSAGE_IDS: readonly number[] = [MavlinkId.ManualControl, MavlinkId.RcChannelsOverride];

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

/** Its system times 256, and its component. */
export function senderOf(frame: Uint8Array): number {
  const at = frame[0] === Mavlink.Start2 ? 5 : 3;
  return frame[at] * 256 + frame[at + 1];
}

/** The whole frames with which `bytes` starts. */
export function splitFrames(bytes: Uint8Array): Uint8Array[] {
  const frames: Uint8Array[] = [];
  for (let at = 0; at + Mavlink.PrefixBytes <= bytes.length; ) {
    const length = mavlinkFrameBytes(bytes[at], bytes[at + 1], bytes[at + 2]);
    if (length === 0 || at + length > bytes.length) break;
    frames.push(bytes.subarray(at, at + length));
    at += length;
  }
  return frames;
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
