/** What the console keeps of the whole flight, by the time at which it happened and not that of its arrival. */

import type { MessageInfo } from "../../../shared/messages/catalog.js";
import type { CatalogIndex } from "../../entries/catalog-index.js";
import type { Entry, TelemetryEntry } from "../../entries/entry.js";
import { Extractor, mayHoldPosition } from "../../position/extractor.js";
import { PositionHistory } from "../position-history.js";
import type { FlightSummary, Marker, Range, TimelineState } from "../state.js";
import { AircraftLog } from "./aircraft-log.js";
import { History } from "./history.js";

const MAX_MARKERS = 1000;
const MAX_LOSSES = 500;
/** Losses this close together are shown as one. */
const JOIN_LOSSES_MS = 250;

export class FlightTimeline {
  readonly history: History;
  readonly positions = new PositionHistory();
  readonly log = new AircraftLog();
  private markers: readonly Marker[] = [];
  private losses: readonly Range[] = [];

  constructor(
    private readonly catalogs: CatalogIndex,
    historyBytes?: number,
  ) {
    this.history = new History(historyBytes);
  }

  /** Returns what takes one run of entries, in order. A flight's past and its present may be two at once. */
  follow(): (entry: Entry) => void {
    const extractor = new Extractor(this.catalogs);
    const lastTexts = new Map<string, string>();
    return (entry) => {
      for (const found of extractor.take(entry)) {
        if (found.kind === "line") this.log.add(found.line);
        else this.positions.add(extractor.aircraft, found);
      }
      if (entry.kind === "telemetry") {
        if (entry.present) return;
        const message = this.catalogs.messageOf(entry);
        this.history.add(entry, message);
        if (message && !entry.decoded) this.logTexts(entry, message, lastTexts);
      } else if (entry.kind === "marker") {
        this.addMarker({ atMs: entry.sampleMs, text: entry.text });
      } else if (entry.kind === "loss" && entry.gap) {
        this.addLoss(entry.gap);
      }
    };
  }

  /** `atMs` is a replay's position. */
  state({ readings, aircraft, messages }: FlightSummary, atMs = Infinity): TimelineState {
    const position = this.positions.positionOf(aircraft?.name ?? "", atMs);
    const hasMap = position !== null || messages.some(mayHoldPosition);
    return {
      readings: this.history.withPeriods(readings),
      position,
      trackRevision: hasMap ? this.positions.revision : null,
      logCount: this.log.total,
      markers: this.markers,
      losses: this.losses,
    };
  }

  /** A text field is how an app without `app.log` says things. One that rides along with numbers counts when it changes. */
  private logTexts(
    { name, values, sampleMs }: TelemetryEntry,
    { fields }: MessageInfo,
    last: Map<string, string>,
  ): void {
    for (const field of fields) {
      const text = field.type === "string" && values[field.name];
      if (typeof text !== "string") continue;
      const source = `${name}.${field.name}`;
      const isNew = fields.length === 1 || text !== last.get(source);
      last.set(source, text);
      if (isNew && text !== "") this.log.add({ timeMs: sampleMs, level: "debug", text, source });
    }
  }

  /** A second marker at the same moment gives the first its text. */
  private addMarker(marker: Marker): void {
    const others = this.markers.filter(({ atMs }) => atMs !== marker.atMs);
    this.markers = [...others, marker].sort((a, b) => a.atMs - b.atMs).slice(-MAX_MARKERS);
  }

  private addLoss({ fromMs, toMs }: Range): void {
    const sorted = [...this.losses, { fromMs, toMs }].sort((a, b) => a.fromMs - b.fromMs);
    this.losses = joined(sorted, JOIN_LOSSES_MS);
  }
}

/** When there are too many, ever more distant ones are joined: a loss may be shown too wide, but never not at all. */
function joined(losses: Range[], withinMs: number): Range[] {
  const kept: Range[] = [];
  for (const loss of losses) {
    const last = kept.at(-1);
    if (last && loss.fromMs - last.toMs <= withinMs) last.toMs = Math.max(last.toMs, loss.toMs);
    else kept.push({ ...loss });
  }
  return kept.length > MAX_LOSSES ? joined(kept, 2 * withinMs) : kept;
}
