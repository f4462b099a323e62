/** One aircraft of a fleet: its merged recording, and the flight that its console shows. */

import { bootOf } from "../../shared/gdp/urgent-format.js";
import { isPresent, type StationStatus } from "../entries/entry.js";
import { errorText } from "../errors.js";
import { presentText } from "../flight/alarms.js";
import { type Recording, withRecording } from "../record/reader.js";
import type { Recorder } from "../record/recorder.js";
import { incidentEvent, type StationEvent } from "../station/events.js";
import { Boots } from "./boots.js";
import { type Merged, Merger, type Verdict } from "./merger.js";
import type { AircraftOverview } from "./protocol.js";
import { nameOf, type Origin, type Published } from "./published.js";
import { StationClocks } from "./station-clocks.js";
import { NEW_FLIGHT, WatchedFlight } from "./watched-flight.js";

/** For each aircraft's charts. Older samples are thinned to fit. */
const HISTORY_BYTES = 1024 * 1024;
/** Catching up fills holes, so they are put on record no more often than this. */
const MISSING_EVERY_MS = 60_000;
/** A new boot after so long without a sample, or after its station has stopped, is a new flight. */
const BETWEEN_FLIGHTS_MS = 60_000;
const FRESH_MS = 5000;

export class Aircraft {
  readonly flight: WatchedFlight;
  readonly boots = new Boots();
  /** The one whose status was last shown. */
  station: string | undefined;
  private readonly merger = new Merger();
  private readonly clocks = new StationClocks();
  private status: StationStatus | undefined;
  private problem: string | undefined;
  private isOrphaned = false;
  private isDirty = false;
  private lastSampleMs = -Infinity;
  private toldMissing = { count: 0, atMs: 0 };

  /** Goes on with what the recording holds. */
  static async open(key: string, recorder: Recorder, nowMs: () => number): Promise<Aircraft> {
    const aircraft = new Aircraft(key, recorder, nowMs);
    if (recorder.found.entryCount === 0) return aircraft;
    await withRecording(recorder.path, (recording) => aircraft.recall(recording)).catch(async (error) => {
      await recorder.close();
      throw error;
    });
    return aircraft;
  }

  private constructor(
    readonly key: string,
    private readonly recorder: Recorder,
    private readonly nowMs: () => number,
  ) {
    this.flight = new WatchedFlight(nowMs, HISTORY_BYTES);
  }

  take(published: Published, origin: Origin): Verdict {
    const entry: Merged = Object.assign(published, { heardMs: published.timeMs, timeMs: this.timeMs() });
    if (isPresent(entry)) return this.showPresent(entry, origin);
    if (origin.isFresh) this.follow(entry, origin);
    const verdict = this.merger.judge(entry, performance.now(), origin);
    if (verdict !== "keep") return verdict;
    if (origin.station) this.clocks.correct(origin.station, entry);
    if (entry.kind === "status") {
      // The station's own recording may have gaps that this one lacks, and the other way round.
      const { path, sizeBytes } = this.recorder;
      entry.status.recording = { path, sizeBytes, problem: this.problem };
      entry.stream = origin.isFresh ? origin.stream : undefined;
      [this.status, this.station, this.isOrphaned] = [entry.status, entry.station, false];
    }
    // A note may have been added meanwhile, and times never go back.
    entry.timeMs = this.timeMs();
    this.add(entry);
    return verdict;
  }

  stationGone(station: string, run: string | undefined): void {
    this.boots.forget(run);
    if (this.merger.forget(station, run)) this.lastSampleMs = -Infinity;
  }

  /** Notes what has changed by itself, and syncs the recording. False if that failed. */
  async commit(): Promise<boolean> {
    const nowMs = performance.now();
    if (this.status && !this.isOrphaned && this.merger.heardStations(nowMs).length === 0) {
      this.isOrphaned = true;
      const why = "no station is heard for this aircraft";
      this.note("error", "station-gone", "No station is heard for this aircraft");
      this.add({ kind: "status", timeMs: this.timeMs(), status: { ...this.status, state: "down", why } });
    }
    for (const incident of this.recorder.incidents.splice(0)) {
      const { level, code, text } = incidentEvent(incident);
      this.note(level, code, text);
    }
    if (nowMs - this.toldMissing.atMs >= MISSING_EVERY_MS) this.tellMissing();
    if (!this.isDirty) return true;
    this.isDirty = false;
    this.problem = await this.recorder.flush().then(() => undefined, errorText);
    this.isDirty ||= this.problem !== undefined;
    return this.problem === undefined;
  }

  overview(): AircraftOverview {
    const state = this.flight.state();
    const { status, alarms, position, trackRevision } = state;
    return {
      name: nameOf(this.key),
      path: `aircraft/${encodeURIComponent(this.key)}/`,
      status: this.status ? status : null,
      stations: this.merger.heardStations(performance.now()),
      alarms: alarms.map((alarm) => ({ ...alarm, text: presentText(alarm, state) })),
      missing: this.merger.missingCount,
      ...{ position, trackRevision, problem: this.problem },
    };
  }

  close(): Promise<void> {
    this.tellMissing();
    this.flight.close();
    return this.recorder.close();
  }

  note(level: StationEvent["level"], code: string, text: string, stream?: number): void {
    this.add({ kind: "event", timeMs: this.timeMs(), level, code, text, stream });
  }

  /** A station's own topic names the aircraft, so only one that is heard for this aircraft is believed. */
  private showPresent(sample: Merged, { station, isFresh }: Origin): Verdict {
    if (station && isFresh && this.merger.heardStations(performance.now()).includes(station)) {
      this.clocks.correct(station, sample);
      this.flight.take(sample);
    }
    return "skip";
  }

  /** Learns from news which boot it is, and whether the station's clock is right. */
  private follow(entry: Merged, origin: Origin): void {
    const { heardMs = 0 } = entry;
    const shiftMs = this.clocks.watch(origin, entry);
    if (shiftMs) {
      const text = `The clock of ${origin.station} is ${Math.round(Math.abs(shiftMs) / 1000)} s ${shiftMs > 0 ? "behind" : "ahead"}; its times are shifted onto the fleet's`;
      this.note("warning", "station-clock", text);
    }
    // A station before 0.3 does not name the boot, but its fresh samples do.
    const stream = origin.stream ?? bootOfFreshSample(entry);
    const isAfterPause =
      this.flight.timeline.positions.revision > 0 &&
      Math.abs(heardMs - this.lastSampleMs) > BETWEEN_FLIGHTS_MS;
    if (stream !== undefined && this.boots.add(stream, performance.now()) && isAfterPause)
      this.note("info", NEW_FLIGHT, "Another flight begins", stream);
    if (entry.kind === "telemetry") this.lastSampleMs = heardMs;
    this.boots.hear(origin, entry.kind === "status" && entry.status.state === "up", performance.now());
  }

  private async recall(recording: Recording): Promise<void> {
    for await (const batch of recording.batches()) {
      for (const entry of batch as Merged[]) {
        this.merger.recall(entry);
        this.clocks.recall(entry);
        const stream = (entry.kind === "aircraft" ? undefined : entry.stream) ?? bootOfFreshSample(entry);
        if (stream !== undefined) this.boots.add(stream, performance.now() - (this.nowMs() - entry.timeMs));
        this.flight.show(entry, this.boots.current);
        if (entry.kind === "status") [this.status, this.station] = [entry.status, entry.station];
        if (entry.kind === "telemetry") this.lastSampleMs = entry.heardMs ?? entry.timeMs;
      }
    }
    this.toldMissing.count = this.merger.missingCount;
  }

  private tellMissing(): void {
    const count = this.merger.missingCount;
    if (count !== this.toldMissing.count) {
      if (count === 0) this.note("info", "missing", "No message is missing any more");
      else this.note("warning", "missing", `${count} messages are missing so far: no station has given them`);
    }
    this.toldMissing = { count, atMs: performance.now() };
  }

  private timeMs(): number {
    return Math.max(this.nowMs(), this.recorder.found.endMs);
  }

  private add(entry: Merged): void {
    // The broker sends no more than its window until this is synced, which bounds the queue.
    this.recorder.append(entry, true);
    this.isDirty = true;
    this.flight.show(entry, this.boots.current);
  }
}

function bootOfFreshSample(entry: Merged): number | undefined {
  if (entry.kind !== "telemetry" || entry.placed === false || !entry.id) return undefined;
  return (entry.heardMs ?? 0) - entry.sampleMs < FRESH_MS ? bootOf(entry.id.stream) : undefined;
}
