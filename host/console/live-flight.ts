import { EventEmitter } from "node:events";
import { errorText } from "../errors.js";
import { CatalogIndex } from "../record/catalog-index.js";
import type { Entry } from "../record/entry.js";
import { openRecording } from "../record/reader.js";
import type { Station } from "../station/station.js";
import type { DemoControls } from "./demo-controls.js";
import type { Flight } from "./flight.js";
import { History } from "./history/history.js";
import type { DemoState, FlightState, FlightSummary } from "./protocol.js";
import { EMPTY_SUMMARY, summarise, withCatalog, withPast } from "./summary.js";

/** Follows a station, and remembers enough that a page opened at any time has the whole flight. */
export class LiveFlight extends EventEmitter<{ entry: [Entry] }> implements Flight {
  readonly history = new History();
  readonly catalogs = new CatalogIndex();
  private summary = EMPTY_SUMMARY;
  private readonly attachedMs: number;
  private closed = false;

  constructor(
    readonly station: Station,
    readonly demo?: DemoControls,
  ) {
    super();
    this.attachedMs = station.nowMs();
    if (station.catalog) {
      this.catalogs.add(station.catalog);
      this.summary = withCatalog(this.summary, station.catalog);
    }
    station.on("entry", this.follow);
  }

  /** Adds what the recording held already, as after a restart of the station. The link runs on meanwhile. */
  async recallPast(): Promise<void> {
    try {
      const recording = await openRecording(this.station.recordingPath);
      try {
        let past = EMPTY_SUMMARY;
        for await (const batch of recording.batches({ toMs: this.attachedMs })) {
          if (this.closed) return;
          for (const entry of batch) if (entry.timeMs < this.attachedMs) past = this.takeIn(past, entry);
        }
        this.summary = withPast(this.summary, past);
      } finally {
        recording.close();
      }
    } catch (error) {
      const text = `The console lacks the recording's earlier part: ${errorText(error)}`;
      if (!this.closed) this.station.note("warning", "console-history", text);
    }
  }

  state(): FlightState {
    return {
      ...this.summary,
      readings: this.history.withPeriods(this.summary.readings),
      nowMs: this.station.nowMs(),
      startMs: Math.min(this.attachedMs, this.history.startMs),
      replay: null,
      demo: this.demo ? demoState(this.demo) : null,
    };
  }

  close(): void {
    this.closed = true;
    this.station.off("entry", this.follow);
  }

  private readonly follow = (entry: Entry): void => {
    this.summary = this.takeIn(this.summary, entry);
    this.emit("entry", entry);
  };

  private takeIn(summary: FlightSummary, entry: Entry): FlightSummary {
    if (entry.kind === "definitions") this.catalogs.add(entry.catalog);
    if (entry.kind === "telemetry") this.history.add(entry, this.catalogs.messageOf(entry));
    return summarise(summary, entry, this.catalogs);
  }
}

function demoState(demo: DemoControls): DemoState {
  return { radio: demo.radioMode(), radios: demo.radioModes };
}
