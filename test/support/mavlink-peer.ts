/** Frames that another MAVLink library writes, and its reading of any. */

import * as peer from "node-mavlink";
import { bridged } from "./survey-flight.js";

const DIALECTS = [peer.minimal, peer.standard, peer.common, peer.ardupilotmega, peer.uavionix, peer.icarous];
export const PEER_MESSAGES = DIALECTS.flatMap(({ REGISTRY }) => Object.values(REGISTRY));
const byId = new Map(PEER_MESSAGES.map((Message) => [Message.MSG_ID, Message]));

/** `values` go by MAVLink's own names, and those left out are zero. */
export function written(name, values = {}, { system = 1, component = 1, version = 2 } = {}) {
  const Message = PEER_MESSAGES.find(({ MSG_NAME }) => MSG_NAME === name);
  const message = new Message();
  for (const field of Message.FIELDS) if (field.source in values) message[field.name] = values[field.source];
  const Protocol = version === 1 ? peer.MavLinkProtocolV1 : peer.MavLinkProtocolV2;
  return new Protocol(system, component).serialize(message, 0);
}

/** Undefined for a frame that the peer does not know, or whose checksum it finds wrong. */
export function peerReading(bytes) {
  const frame = Buffer.from(bytes);
  const protocol = frame[0] === 0xfe ? new peer.MavLinkProtocolV1() : new peer.MavLinkProtocolV2();
  const { msgid, sysid, compid } = protocol.header(frame);
  const Message = byId.get(msgid);
  if (!Message || peer.x25crc(frame, 1, 2, Message.MAGIC_NUMBER) !== protocol.crc(frame)) return undefined;
  return { Message, sysid, compid, data: protocol.data(protocol.payload(frame), Message) };
}

export const heartbeat = (values = {}, sender = {}) =>
  written("HEARTBEAT", { type: 2, autopilot: 3, base_mode: 1, ...values }, sender);

/** A text in as many parts as it needs. */
export function statusTexts(severity, text, id = 0, sender = {}) {
  return Array.from({ length: id ? Math.floor(text.length / 50) + 1 : 1 }, (_, part) =>
    written(
      "STATUSTEXT",
      { severity, text: text.slice(50 * part, 50 * part + 50), id, chunk_seq: part },
      sender,
    ),
  );
}

/** A sample of the bridge's `mavlink`, under any catalog that has it. */
export const bridgedIn = (catalog, atMs, ...frames) => ({
  ...bridged(atMs, ...frames),
  catalogId: catalog.id,
});
