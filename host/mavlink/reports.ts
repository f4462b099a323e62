/** The few MAVLink messages that the station itself reads: where the vehicle is, and what it says. */

import { Mavlink, mavlinkCrc, mavlinkCrcStep } from "../../shared/messages/mavlink.js";
import type { LogEntry } from "../entries/entry.js";

interface Coordinates {
  latitude: number;
  longitude: number;
  altitude: number;
}

export type MavlinkReport =
  /** `isRaw` is the receiver's own reading, as against the autopilot's estimate. Without a fix it is at 0, 0. */
  | (Coordinates & { kind: "position"; system: number; isRaw: boolean; heading?: number })
  | (Coordinates & { kind: "home"; system: number })
  | { kind: "text"; level: LogEntry["level"]; text: string };

const LONGEST_PAYLOAD_BYTES = 255;
const TEXT_BYTES = 50;
const UNKNOWN_HEADING = 0xffff;
const FIX_2D = 2;
/** By MAV_SEVERITY, from emergency to debug. */
const LEVELS = ["error", "error", "error", "error", "warning", "info", "info", "debug"] as const;

/** By message id: the byte that its checksum ends with, and how its payload reads. */
const READERS = new Map<number, [crcExtra: number, (payload: Buffer, system: number) => MavlinkReport]>([
  [24, [24, readGpsRawInt]],
  [33, [104, readGlobalPositionInt]],
  [242, [104, (payload, system) => ({ kind: "home", system, ...coordinatesAt(payload, 0) })]],
  [253, [83, readStatusText]],
]);

/** Undefined for any other message, and for a frame that the flight controller's UART damaged. */
export function readMavlinkReport(frame: Uint8Array): MavlinkReport | undefined {
  const isFirstVersion = frame[0] === Mavlink.Start1;
  const reader = READERS.get(isFirstVersion ? frame[5] : frame[7] | (frame[8] << 8) | (frame[9] << 16));
  if (!reader) return undefined;
  const [crcExtra, read] = reader;
  const start = isFirstVersion ? 6 : 10;
  const end = start + frame[1];
  if (mavlinkCrcStep(mavlinkCrc(frame, 1, end), crcExtra) !== (frame[end] | (frame[end + 1] << 8))) {
    return undefined;
  }
  // MAVLink 2 leaves a payload's last zeros off.
  const payload = Buffer.allocUnsafe(LONGEST_PAYLOAD_BYTES).fill(0);
  payload.set(frame.subarray(start, end));
  return read(payload, frame[isFirstVersion ? 3 : 5]);
}

function coordinatesAt(payload: Buffer, offset: number): Coordinates {
  return {
    latitude: payload.readInt32LE(offset) / 1e7,
    longitude: payload.readInt32LE(offset + 4) / 1e7,
    altitude: payload.readInt32LE(offset + 8) / 1000,
  };
}

function headingAt(payload: Buffer, offset: number): number | undefined {
  const hundredths = payload.readUInt16LE(offset);
  return hundredths === UNKNOWN_HEADING ? undefined : hundredths / 100;
}

function readGlobalPositionInt(payload: Buffer, system: number): MavlinkReport {
  const heading = headingAt(payload, 26);
  return { kind: "position", system, isRaw: false, ...coordinatesAt(payload, 4), heading };
}

function readGpsRawInt(payload: Buffer, system: number): MavlinkReport {
  // A receiver without a fix repeats its last position, or a guess.
  const place =
    payload[28] >= FIX_2D ? coordinatesAt(payload, 8) : { latitude: 0, longitude: 0, altitude: 0 };
  return { kind: "position", system, isRaw: true, ...place, heading: headingAt(payload, 26) };
}

function readStatusText(payload: Buffer): MavlinkReport {
  const [text] = payload.toString("utf8", 1, 1 + TEXT_BYTES).split("\0");
  return { kind: "text", level: LEVELS[payload[0]] ?? "info", text };
}
