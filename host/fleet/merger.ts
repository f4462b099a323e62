/**
 * Makes one flight of what several stations say of an aircraft.
 *
 * - A message with an identity is kept once, from whoever gives it first, and is never refused.
 * - What is fleeting, a status or a live value, comes from the station that hears best.
 * - Anything else is one station's own report, and is kept once.
 */

import { createHash } from "node:crypto";
import type { MessageId } from "../../shared/types.js";
import { BoundedMap, getOrAdd } from "../collections.js";
import { identityOf, type StationStatus } from "../entries/entry.js";
import type { Origin, Published } from "./published.js";
import { SeenMessages } from "./seen-messages.js";

const MAX_STATIONS = 32;
/** Repeats come from a station's last quarter of a minute. */
const REMEMBERED_REPORTS = 4096;
/** Of entries without an identity, in a second of the station's own clock, which catching up does not hurry. */
const MAX_REPORTS_PER_SECOND = 200;
/** A station gives its status every second. */
export const SILENT_AFTER_MS = 10_000;
/** A station that does not mark what is late is believed once nothing newer has come for this long. */
const RESTART_SILENCE_MS = 3000;

export type Verdict = "keep" | "skip" | "flooding";

/** As the fleet records it. `timeMs` is the fleet's. */
export type Merged = Published & {
  /** The station's `timeMs`. */
  heardMs?: number;
  /** What was added to the station's other times, if its clock was wrong. */
  shiftMs?: number;
  /** On a status or a new flight's event: the stream of the aircraft's boot. */
  stream?: number;
};

interface Feed {
  /** How well it hears, by its last status. */
  rank?: number;
  run?: string;
  /** On the fleet's clock. */
  statusMs: number;
  /** The station's own time of its newest entry of each kind. */
  newestMs: Record<string, number | undefined>;
}

export class Merger {
  private readonly feeds = new BoundedMap<string, Feed>(MAX_STATIONS);
  /** Whose status and live values are shown. */
  private leader: string | undefined;
  private readonly seen = new SeenMessages();
  /** A listener that lacks the definitions must not hide what another station could decode. */
  private readonly decoded = new SeenMessages();
  private readonly reports = new BoundedMap<string, true>(REMEMBERED_REPORTS);
  /** By the second. */
  private readonly reportCounts = new BoundedMap<number, { count: number }>(16);

  get missingCount(): number {
    return this.seen.missingCount;
  }

  /** Learns what the fleet's own recording holds. */
  recall(entry: Merged): void {
    const id = identityOf(entry);
    if (id) this.isNewMessage(id, entry);
    else if (entry.station && !isFleeting(entry)) this.reports.set(digestOf(entry), true);
  }

  /** It may change `entry`. */
  judge(entry: Merged, nowMs: number, origin: Origin = { isLate: false, isFresh: true }): Verdict {
    const id = identityOf(entry);
    if (id) return this.isNewMessage(id, entry) ? "keep" : "skip";
    // Another station may have what a listener missed, so the fleet counts the gaps itself.
    if (entry.kind === "loss" && entry.report.kind === "gap") return "skip";
    const { station = "", heardMs = 0 } = entry;
    const feed = getOrAdd(this.feeds, station, () => ({ statusMs: -Infinity, newestMs: {} }));
    const isBehind = heardMs < (feed.newestMs[entry.kind] ?? 0);
    // A station that restarts may find its clock put back.
    const hasRestarted = origin.run
      ? origin.run !== feed.run
      : isBehind && nowMs - feed.statusMs > RESTART_SILENCE_MS;
    if (origin.isFresh && hasRestarted) feed.newestMs = {};
    if (origin.isFresh) feed.run = origin.run;
    const isLate = heardMs < (feed.newestMs[entry.kind] ?? 0) || (origin.isLate && feed.run !== undefined);
    if (!isLate) feed.newestMs[entry.kind] = heardMs;
    const digest = isFleeting(entry) ? undefined : digestOf(entry);
    if (digest) {
      if (this.reports.has(digest)) return "skip";
      if (entry.kind === "definitions" && isLate) entry.live = false;
    } else {
      if (isLate) return "skip";
      if (entry.kind === "status") this.hear(station, feed, entry.status, nowMs);
      if (station !== (this.leader ?? station)) return "skip";
    }
    const second = getOrAdd(this.reportCounts, Math.floor(heardMs / 1000), () => ({ count: 0 }));
    if (entry.kind !== "telemetry" && entry.kind !== "raw" && ++second.count > MAX_REPORTS_PER_SECOND)
      return "flooding";
    if (digest) this.reports.set(digest, true);
    return "keep";
  }

  /** The broker says that a run of a station is gone. False if that was none of this aircraft's. */
  forget(station: string, run: string | undefined): boolean {
    const feed = this.feeds.get(station);
    if (!feed || (feed.run ?? run) !== run) return false;
    feed.statusMs = -Infinity;
    return true;
  }

  heardStations(nowMs: number): string[] {
    return [...this.feeds].flatMap(([name, { statusMs }]) =>
      nowMs - statusMs < SILENT_AFTER_MS ? name : [],
    );
  }

  private hear(station: string, feed: Feed, { state, listening }: StationStatus, nowMs: number): void {
    [feed.rank, feed.statusMs] = [state === "up" ? (listening ? 1 : 2) : 0, nowMs];
    const { rank = 0, statusMs = -Infinity } = this.feeds.get(this.leader ?? "") ?? {};
    if (nowMs - statusMs >= SILENT_AFTER_MS || feed.rank > rank) this.leader = station;
  }

  private isNewMessage(id: MessageId, entry: Merged): boolean {
    const isFirst = this.seen.add(id);
    return entry.kind === "raw" ? isFirst : this.decoded.add(id);
  }
}

function isFleeting({ kind }: Merged): boolean {
  return kind === "status" || kind === "telemetry" || kind === "raw";
}

/** Leaves out what may differ between two deliveries of one report. */
function digestOf(entry: Merged): string {
  const { timeMs, live, sampleMs, gap, shiftMs, ...lasting } = entry as Merged & Record<string, unknown>;
  return createHash("sha256").update(JSON.stringify(lasting)).digest("base64").slice(0, 16);
}
