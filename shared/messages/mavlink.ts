/** The borders and checksums of MAVLink 1 and 2 frames. No dialect is needed, and no frame is judged. */

export const enum Mavlink {
  Start1 = 0xfe,
  Start2 = 0xfd,
  /** Enough to tell a frame's length. */
  PrefixBytes = 3,
  MaxHeaderBytes = 10,
  MaxFrameBytes = 280,
}

export const enum Overhead {
  Version1 = 8,
  Version2 = 12,
  Signature = 13,
  /** Part of both versions' overhead. */
  Checksum = 2,
}

/** The length of the frame that starts with these three bytes, or 0 if none does. */
export function mavlinkFrameBytes(start: number, payloadBytes: number, flags: number): number {
  if (start === Mavlink.Start1) return payloadBytes + Overhead.Version1;
  // The only flag there is says that the frame is signed.
  return start === Mavlink.Start2 && flags < 2
    ? payloadBytes + Overhead.Version2 + flags * Overhead.Signature
    : 0;
}

/** Adds a byte to a CRC-16/MCRF4XX. */
export function mavlinkCrcStep(crc: number, byte: number): number {
  let mixed = (crc ^ byte) & 0xff;
  mixed ^= (mixed << 4) & 0xff;
  return (crc >> 8) ^ (mixed << 8) ^ (mixed << 3) ^ (mixed >> 4);
}

/** A frame's checksum is this over its header and payload, less the start byte, then one byte from the dialect. */
export function mavlinkCrc(bytes: ArrayLike<number>, from: number, to: number): number {
  let crc = 0xffff;
  for (let at = from; at < to; at++) crc = mavlinkCrcStep(crc, bytes[at]);
  return crc;
}

/** The messages that the bridge treats apart. */
export const enum MavlinkId {
  Heartbeat = 0,
  SetMode = 11,
  ManualControl = 69,
  RcChannelsOverride = 70,
  CommandInt = 75,
  CommandLong = 76,
  CommandAck = 77,
  CommandCancel = 80,
  RadioStatus = 109,
  GpsInjectData = 123,
  GpsRtcmData = 233,
}

export function mavlinkIdOf(frame: ArrayLike<number>): number {
  return frame[0] === Mavlink.Start1 ? frame[5] : frame[7] | (frame[8] << 8) | (frame[9] << 16);
}

/**
 * Whether the bridge sends a copy of this frame down ahead of the backlog: a command or its acknowledgement.
 * A signed one keeps its place, since its receiver would refuse all the frames that it had passed.
 */
export function goesAhead(frame: ArrayLike<number>): boolean {
  const id = mavlinkIdOf(frame);
  return (
    id >= MavlinkId.CommandInt && id <= MavlinkId.CommandAck && (frame[0] === Mavlink.Start1 || !frame[2])
  );
}

const enum Radio {
  /** The system and component that SiK radios use, and that other programs expect. */
  System = 51,
  Component = 68,
  PayloadBytes = 9,
  Unknown = 255,
  DialectByte = 185,
}

/**
 * A RADIO_STATUS frame. `freePercent` is its `txbuf`. No signal strength is known, but the far one is 0
 * while the link is down, which is how ArduPilot tells.
 */
export function radioStatus(start: number, sequence: number, freePercent: number, isUp: boolean): number[] {
  const sender = [sequence & 0xff, Radio.System, Radio.Component, MavlinkId.RadioStatus];
  const head =
    start === Mavlink.Start1
      ? [start, Radio.PayloadBytes].concat(sender)
      : [start, Radio.PayloadBytes, 0, 0].concat(sender, 0, 0);
  const farSignal = isUp ? Radio.Unknown : 0;
  const frame = head.concat(0, 0, 0, 0, Radio.Unknown, farSignal, freePercent, Radio.Unknown, Radio.Unknown);
  // On a board `reduce` takes half the time of a loop.
  const crc = frame.slice(1).concat(Radio.DialectByte).reduce(mavlinkCrcStep, 0xffff);
  return frame.concat(crc & 0xff, crc >> 8);
}
