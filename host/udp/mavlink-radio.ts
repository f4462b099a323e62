/** The ground's end of the MAVLink bridge: to each program on UDP it looks like a telemetry radio. */

import { goesAhead, Mavlink, radioStatus } from "../../shared/messages/mavlink.js";
import type { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry } from "../entries/entry.js";
import { DatagramJoiner } from "../mavlink/datagram-joiner.js";
import { carriesMavlink, downlinkFrames, splitFrames } from "../mavlink/frames.js";
import { bytesOf } from "../messages/codec.js";
import type { Station } from "../station/station.js";
import { NewestFrames } from "./newest-frames.js";
import type { UdpPeer } from "./peer.js";

const WARN_EVERY_MS = 10_000;
/** The bridge's live message with copies of the frames that go ahead of the backlog. */
const AHEAD_MESSAGE = "mavlinkAhead";
/** Frames of which one copy has come, and the other may. */
const MAX_UNPAIRED = 64;

/** One for each program. A replay has no station, and only plays the downlink. */
export class MavlinkRadio {
  private readonly joiner = new DatagramJoiner();
  private readonly newest = new NewestFrames();
  private readonly unpaired = { ahead: [] as string[], inStream: [] as string[] };
  /** The start byte of the MAVLink version that the flight controller speaks. */
  private start: number = Mavlink.Start1;
  private sequence = 0;
  private refusedFrames = 0;
  private warnedMs = -Infinity;

  constructor(
    private readonly peer: Pick<UdpPeer, "onDatagram" | "label">,
    private readonly flight: { catalogs: CatalogIndex; station?: Station },
  ) {
    const { station } = flight;
    if (station) peer.onDatagram((datagram) => this.sendUp(station, datagram));
  }

  /** What the program is to get for an entry, or for a sample of the present. */
  datagramsOf(entry: Entry): Uint8Array[] {
    const { catalogs, station } = this.flight;
    if (entry.kind === "status" && station?.catalog && carriesMavlink(station.catalog)) {
      const isUp = entry.status.state === "up";
      return [Uint8Array.from(radioStatus(this.start, this.sequence++, station.mavlinkFreePercent, isUp))];
    }
    if (entry.kind === "telemetry" && entry.name === AHEAD_MESSAGE) {
      const frames = station ? splitFrames(bytesOf(entry.values.copies) ?? new Uint8Array()) : [];
      return frames.filter((frame) => isFirstCopy(frame, this.unpaired.ahead, this.unpaired.inStream));
    }
    const frames = downlinkFrames(entry, catalogs);
    if (entry.kind !== "telemetry") return [];
    if (entry.present) {
      for (const frame of frames) this.newest.offer(frame, entry);
      return [];
    }
    if (frames.some((frame) => frame[0] === Mavlink.Start2)) this.start = Mavlink.Start2;
    return frames
      .filter((frame) => !goesAhead(frame) || isFirstCopy(frame, this.unpaired.inStream, this.unpaired.ahead))
      .map((frame) => this.newest.inPlaceOf(frame, entry));
  }

  private sendUp(station: Station, datagram: Uint8Array): void {
    const lostBefore = this.refusedFrames + this.joiner.junkBytes;
    for (const frame of this.joiner.push(datagram, station.nowMs())) {
      try {
        if (station.sendMavlink(frame)) continue;
      } catch {
        // The station is starting, stopping or only listening. The frame is counted like any that cannot go.
      }
      this.refusedFrames++;
    }
    const { junkBytes } = this.joiner;
    if (this.refusedFrames + junkBytes === lostBefore || station.nowMs() - this.warnedMs < WARN_EVERY_MS)
      return;
    this.warnedMs = station.nowMs();
    const causes = [
      this.refusedFrames > 0 &&
        `${this.refusedFrames} frames (the aircraft must be connected, run the MAVLink bridge and keep up)`,
      junkBytes > 0 && `${junkBytes} bytes that are no MAVLink frame`,
    ];
    station.note(
      "warning",
      "mavlink-dropped",
      `Not sent up from ${this.peer.label} so far: ${causes.filter(Boolean).join(", and ")}`,
    );
  }
}

/** Pairs a frame with its copy from the other path, if that has come. */
function isFirstCopy(frame: Uint8Array, thisPath: string[], otherPath: string[]): boolean {
  const key = Buffer.from(frame).toString("latin1");
  const index = otherPath.indexOf(key);
  if (index >= 0) otherPath.splice(index, 1);
  else if (thisPath.push(key) > MAX_UNPAIRED) thisPath.shift();
  return index < 0;
}
