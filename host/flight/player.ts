/**
 * Plays a recording as a flight. One pass over the file fills the timeline and leaves checkpoints of
 * the summary; a seek then starts from the checkpoint before it and reads only the entries in between.
 */

import { EventEmitter } from "node:events";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry } from "../entries/entry.js";
import { errorText } from "../errors.js";
import { MavlinkDecoder } from "../mavlink/decoder.js";
import type { Recording } from "../record/reader.js";
import { soundOf } from "./alarms.js";
import type { Flight, FlightEvents } from "./flight.js";
import { FlightTimeline } from "./history/timeline.js";
import type { FlightState, FlightSummary, Marker, ReplayRequest } from "./state.js";
import { EMPTY_SUMMARY, summarise, withCatalog, withLine } from "./summary.js";

const CHECKPOINTS = 512;
const MAX_ALARMS = 1000;
const STEP_MS = 20;

interface Checkpoint {
  /** The summary holds every entry before this time, and none at it. */
  atMs: number;
  summary: FlightSummary;
  decoder: MavlinkDecoder;
}

export class Player extends EventEmitter<FlightEvents & { end: [] }> implements Flight {
  readonly timeline: FlightTimeline;
  readonly catalogs: CatalogIndex;
  readonly startMs: number;
  readonly endMs: number;
  private readonly checkpoints: Checkpoint[];
  private decoder: MavlinkDecoder;
  private summary = EMPTY_SUMMARY;
  private allAlarms: readonly Marker[] = [];
  private positionMs: number;
  private wantedMs: number | undefined;
  private loaded = 0;
  private playing = false;
  private speed = 1;
  private closed = false;
  /** The entries after the position: those in hand, last first, and the rest of the file. */
  private ahead: Entry[] = [];
  private batches: AsyncGenerator<Entry[]> | undefined;

  constructor(private readonly recording: Recording) {
    super();
    if (recording.startMs === undefined || recording.endMs === undefined) {
      throw new Error(`${recording.path} holds no entries: it was cut before the first was written`);
    }
    this.startMs = recording.startMs;
    this.endMs = recording.endMs;
    this.positionMs = this.startMs;
    this.catalogs = new CatalogIndex(recording.catalogs);
    this.timeline = new FlightTimeline(this.catalogs);
    // Knowing the first definitions from the start lets the page keep its layout on a seek to there.
    const summary = recording.catalogs.slice(0, 1).reduce(withCatalog, EMPTY_SUMMARY);
    this.decoder = new MavlinkDecoder(this.catalogs);
    this.checkpoints = [{ atMs: this.startMs, summary, decoder: this.decoder.copy() }];
  }

  /** Reads the file through. Unless it was steered meanwhile, it then rests at the end, with all in view. */
  async load(onProgress?: (share: number) => void): Promise<void> {
    const spacingMs = (this.endMs - this.startMs) / CHECKPOINTS;
    const noteProgress = (share: number): void => {
      this.loaded = Math.min(share, 0.99);
      onProgress?.(share);
    };
    let { summary } = this.checkpoints[0];
    const record = this.timeline.follow();
    const allAlarms: Marker[] = [];
    let checkpointMs = this.startMs;
    for await (const batch of this.recording.batches({ onProgress: noteProgress })) {
      if (this.closed) return;
      for (const entry of batch) {
        if (entry.timeMs > checkpointMs + spacingMs) {
          checkpointMs = entry.timeMs;
          this.checkpoints.push({ atMs: checkpointMs, summary, decoder: this.decoder.copy() });
        }
        const { alarms } = summary;
        for (const each of this.decoder.expand(entry)) {
          record(each);
          summary = summarise(summary, each, this.catalogs);
        }
        if (summary.alarms === alarms || allAlarms.length >= MAX_ALARMS) continue;
        const heard = new Set(alarms.map(soundOf));
        // By the time of arrival, so that a seek to there shows the alarm.
        for (const alarm of summary.alarms)
          if (!heard.has(soundOf(alarm))) allAlarms.push({ atMs: entry.timeMs, text: alarm.text });
      }
    }
    if (this.wantedMs === undefined && !this.playing) {
      this.summary = summary;
      this.positionMs = this.endMs;
    } else {
      this.wantedMs ??= this.startMs;
    }
    this.allAlarms = allAlarms;
    this.loaded = 1;
  }

  steer({ positionMs, playing, speed }: ReplayRequest): void {
    if (positionMs !== undefined) this.wantedMs = Math.min(Math.max(positionMs, this.startMs), this.endMs);
    else if (playing && (this.wantedMs ?? this.positionMs) >= this.endMs) this.wantedMs = this.startMs;
    this.playing = playing ?? this.playing;
    this.speed = speed ?? this.speed;
  }

  state(): FlightState {
    const { summary, endMs, loaded, playing, speed } = this;
    return {
      ...summary,
      ...this.timeline.state(summary, this.positionMs),
      nowMs: this.positionMs,
      startMs: Math.min(this.startMs, this.timeline.history.startMs),
      replay: { file: basename(this.recording.path), endMs, loaded, playing, speed },
      allAlarms: this.allAlarms,
      demo: null,
    };
  }

  close(): void {
    this.closed = true;
  }

  /** Follows the steering until closed. Call it after `load`. */
  async run(): Promise<void> {
    for (let lastMs = performance.now(); !this.closed; await sleep(STEP_MS)) {
      const nowMs = performance.now();
      // A machine that cannot keep up plays slower, rather than in ever longer leaps.
      const stepMs = Math.min(nowMs - lastMs, 10 * STEP_MS) * this.speed;
      lastMs = nowMs;
      try {
        if (this.wantedMs !== undefined) await this.seek(this.wantedMs);
        else if (this.playing) await this.play(Math.min(this.positionMs + stepMs, this.endMs));
      } catch (error) {
        this.playing = false;
        const text = `The recording cannot be read: ${errorText(error)}`;
        const line = { timeMs: this.positionMs, level: "error", code: "replay", text } as const;
        this.summary = withLine(this.summary, line);
      }
    }
  }

  private async seek(toMs: number): Promise<void> {
    this.wantedMs = undefined;
    const checkpoint = this.checkpoints.findLast((each) => each.atMs <= toMs) ?? this.checkpoints[0];
    this.ahead = [];
    this.decoder = checkpoint.decoder.copy();
    this.batches = this.recording.batches({ fromMs: checkpoint.atMs });
    // From the very start nothing is passed over, so that listeners get the first entries too.
    this.summary =
      toMs > this.startMs ? await this.readUpTo(toMs, checkpoint.summary, false) : checkpoint.summary;
    this.positionMs = toMs;
  }

  private async play(toMs: number): Promise<void> {
    this.summary = await this.readUpTo(toMs, this.summary, true);
    this.positionMs = toMs;
    if (toMs < this.endMs || this.wantedMs !== undefined) return;
    this.playing = false;
    this.emit("end");
  }

  private async readUpTo(toMs: number, from: FlightSummary, emits: boolean): Promise<FlightSummary> {
    let summary = from;
    while (!this.closed) {
      const entry = this.ahead.at(-1);
      if (!entry) {
        const next = await this.batches?.next();
        if (!next || next.done) break;
        this.ahead = next.value.reverse();
      } else if (entry.timeMs > toMs) {
        break;
      } else {
        this.ahead.pop();
        for (const each of this.decoder.expand(entry)) {
          summary = summarise(summary, each, this.catalogs);
          if (emits) this.emit("entry", each);
        }
      }
    }
    return summary;
  }
}
