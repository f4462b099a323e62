/** Knows which aircraft the station is with, and tells a reboot from a change of aircraft. */

import type { LossReport, SessionInfo } from "../../shared/types.js";
import type { AircraftInfo } from "../entries/entry.js";
import type { StationEvent } from "./events.js";

type StreamEnd = Extract<LossReport, { kind: "stream-ended" }>;

const MAX_LEFT = 64;

export interface AircraftChange {
  kind: "first" | "again" | "rebooted" | "another";
  event: StationEvent;
  /** Set if the aircraft has rebooted since the station left it for another. */
  missedEnd?: StreamEnd;
}

export class AircraftWatch {
  /** Of the present or the last session. */
  info: AircraftInfo | undefined;
  liveStream: number | undefined;
  /** The operator has left the aircraft, and no other has connected yet. */
  isSwitching = false;
  /** By stream. The link takes each for ended once another is heard, but it may well be flying on. */
  private readonly left = new Map<number, { name?: string; end?: StreamEnd }>();

  /** `foreign` are streams that another port recorded, and that may so be another aircraft's. */
  constructor(foreign: Iterable<number>) {
    for (const stream of foreign) this.left.set(stream, {});
  }

  meet({ liveStream, name }: SessionInfo, listening: boolean): AircraftChange {
    const kind = this.kindOf(liveStream, name);
    if (kind === "another") this.left.set(this.liveStream as number, { name: this.info?.name });
    if (this.left.size > MAX_LEFT) this.left.delete(this.left.keys().next().value as number);
    this.left.delete(liveStream);
    const earlier = name === undefined ? undefined : [...this.left].find(([, other]) => other.name === name);
    if (earlier) this.left.delete(earlier[0]);

    this.info = { name, build: kind === "again" ? this.info?.build : undefined };
    this.liveStream = liveStream;
    this.isSwitching = false;
    const text = `${listening ? "Listening" : "Connected"} to ${name === undefined ? "the aircraft" : `"${name}"`}`;
    const event: StationEvent =
      kind === "rebooted"
        ? { level: "warning", code: "aircraft-restarted", text: "The aircraft restarted" }
        : { level: "info", code: "session", text };
    return { kind, event, missedEnd: earlier?.[1].end };
  }

  /** Whether a stream's end is known, and so is a loss to report. */
  confirms(end: StreamEnd): boolean {
    const other = this.left.get(end.stream);
    if (other) other.end = end;
    return !other;
  }

  private kindOf(stream: number, name: string | undefined): AircraftChange["kind"] {
    if (this.liveStream === undefined) return "first";
    if (stream === this.liveStream) return "again";
    return name !== this.info?.name || (this.isSwitching && name === undefined) ? "another" : "rebooted";
  }
}
