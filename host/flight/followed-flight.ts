import { EventEmitter } from "node:events";
import { CatalogIndex } from "../entries/catalog-index.js";
import { type Entry, isPresent } from "../entries/entry.js";
import { MavlinkDecoder, withDecoded } from "../mavlink/decoder.js";
import { withRecording } from "../record/reader.js";
import type { Flight, FlightEvents } from "./flight.js";
import { FlightTimeline } from "./history/timeline.js";
import type { FlightState } from "./state.js";
import { EMPTY_SUMMARY, summarise, withPast } from "./summary.js";

/** A flight under way, from wherever its entries come. A page opened at any time has the whole of it. */
export class FollowedFlight extends EventEmitter<FlightEvents> implements Flight {
  readonly catalogs = new CatalogIndex();
  readonly timeline: FlightTimeline;
  protected summary = EMPTY_SUMMARY;
  protected closed = false;
  private readonly decoder = new MavlinkDecoder(this.catalogs);
  private readonly record: (entry: Entry) => void;
  private readonly attachedMs: number;

  /** `nowMs` reads the clock of the entries. `historyBytes` bounds the charts' history. */
  constructor(
    private readonly nowMs: () => number,
    historyBytes?: number,
  ) {
    super();
    this.timeline = new FlightTimeline(this.catalogs, historyBytes);
    this.record = this.timeline.follow();
    this.attachedMs = nowMs();
  }

  /** Takes an entry, or a sample of the present. */
  readonly take = (entry: Entry): void => {
    this.record(entry);
    this.summary = summarise(this.summary, entry, this.catalogs);
    if (isPresent(entry)) this.emit("present", entry);
    else this.emit("entry", entry);
    for (const decoded of this.decoder.take(entry)) this.take(decoded);
  };

  /** Adds what a recording held before this was made, as after a restart. New entries are taken meanwhile. */
  recall(path: string): Promise<void> {
    return withRecording(path, async (recording) => {
      const record = this.timeline.follow();
      let past = EMPTY_SUMMARY;
      for await (const batch of withDecoded(recording.batches({ toMs: this.attachedMs }), this.catalogs)) {
        if (this.closed) return;
        for (const entry of batch) {
          if (entry.timeMs >= this.attachedMs) continue;
          record(entry);
          past = summarise(past, entry, this.catalogs);
        }
      }
      this.summary = withPast(this.summary, past, this.attachedMs);
    });
  }

  state(): FlightState {
    return {
      ...this.summary,
      ...this.timeline.state(this.summary),
      nowMs: this.nowMs(),
      startMs: Math.min(this.attachedMs, this.timeline.history.startMs),
      replay: null,
      demo: null,
    };
  }

  close(): void {
    this.closed = true;
  }
}
