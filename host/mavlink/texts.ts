/** STATUSTEXT as lines of the aircraft's log. MAVLink 2 sends a long text in parts, which are joined as bytes. */

import { Mavlink } from "../../shared/messages/mavlink.js";
import type { LogEntry } from "../entries/entry.js";
import { payloadOf } from "./frames.js";
import type { HeardFrame, VehicleFinder } from "./vehicle-finder.js";

const PART_BYTES = 50;
/** A text whose last part has not come by then is shown without it. */
const TIMEOUT_MS = 1000;
const MAX_OPEN = 16;
const MISSING = Buffer.from("…");
/** By MAV_SEVERITY, from emergency to debug. */
const LEVELS = ["error", "error", "error", "error", "warning", "info", "info", "debug"] as const;
/** ArduPilot before 3.4 had a scale of its own, from 1 for routine news up to 5. In MAVLink's, 1 is an alert. */
const OLD_SCALE = { routine: 1, highest: 5 };

interface PartialText {
  line: LogEntry;
  bytes: Buffer;
  nextPart: number;
}

export class Texts {
  /** By sender and the text's id. */
  private open = new Map<number, PartialText>();
  /** The senders that have shown that they use MAVLink's scale. */
  private standard = new Set<number>();

  copy(): Texts {
    return Object.assign(new Texts(), { open: new Map(this.open), standard: new Set(this.standard) });
  }

  /** Returns the line that this part completes, if any. */
  add(heard: HeardFrame, finder: VehicleFinder): LogEntry[] {
    const { frame, values, sender } = heard;
    const [id, part] = [Number(values.id), values.id ? Number(values.chunk_seq) : 0];
    const key = sender * 0x10000 + id;
    const ended = part < (this.open.get(key)?.nextPart ?? 0) ? this.close((its) => its === key) : [];
    const { line, bytes, nextPart } = this.open.get(key) ?? {
      line: this.lineOf(heard, finder),
      bytes: Buffer.alloc(0),
      nextPart: 0,
    };
    const room = payloadOf(frame).subarray(1, 1 + PART_BYTES);
    const text = room.includes(0) ? room.subarray(0, room.indexOf(0)) : room;
    const joined = Buffer.concat(part > nextPart ? [bytes, MISSING, text] : [bytes, text]);
    if (id !== 0 && text.length === PART_BYTES) {
      this.open.set(key, { line, bytes: joined, nextPart: part + 1 });
      return ended;
    }
    this.open.delete(key);
    return [...ended, { ...line, text: joined.toString() }];
  }

  /** The lines that have waited long enough for their ends. */
  overdue({ timeMs }: { timeMs: number }): LogEntry[] {
    if (this.open.size === 0) return [];
    return this.close((_, { line }) => timeMs - line.timeMs > TIMEOUT_MS || this.open.size > MAX_OPEN);
  }

  private close(isOver: (key: number, open: PartialText) => boolean): LogEntry[] {
    return [...this.open].flatMap(([key, open]) =>
      isOver(key, open) && this.open.delete(key) ? { ...open.line, text: open.bytes.toString() } : [],
    );
  }

  private lineOf({ frame, sender, sample }: HeardFrame, { vehicle, autopilots }: VehicleFinder): LogEntry {
    const [severity = 0] = payloadOf(frame);
    if (frame[0] !== Mavlink.Start1 || severity > OLD_SCALE.highest) this.standard.add(sender);
    const isOld = autopilots.get(sender) === "MAV_AUTOPILOT_ARDUPILOTMEGA" && !this.standard.has(sender);
    const level = isOld && severity === OLD_SCALE.routine ? "info" : (LEVELS[severity] ?? "info");
    const isAboard = sender >> 8 === (vehicle ?? sender) >> 8;
    const { timeMs, sampleMs, aircraftMs, placed } = sample;
    return {
      ...{ kind: "log", timeMs, sampleMs, aircraftMs, placed, text: "", decoded: true },
      // An error is an alarm, and another system's is not this aircraft's.
      level: level === "error" && !isAboard ? "warning" : level,
      source: sender === vehicle ? undefined : `system ${sender >> 8}, component ${sender & 0xff}`,
    };
  }
}
