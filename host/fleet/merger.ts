/**
 * Makes one flight of what several stations say of an aircraft.
 *
 * - A message with an identity is kept once, from whoever gives it first, and is never refused.
 * - What only tells of the present, a status or a live value, comes from the station that hears best.
 * - Anything else is one station's word, and is kept once.
 */

import { createHash } from "node:crypto";
import { identityOf, type StationStatus } from "../entries/entry.js";
import type { Origin, Published } from "./published.js";
import { held, SeenMessages } from "./seen-messages.js";

const MAX_STATIONS = 32;
/** Repeats come from a station's last quarter of a minute. */
const REMEMBERED_WORDS = 4096;
/** Of entries without an identity, in a second of the station's own clock, which catching up does not hurry. */
const MAX_WORDS_PER_SECOND = 200;
/** A station gives its status every second. */
export const SILENT_AFTER_MS = 10_000;
/** A station that does not mark what is late is believed once nothing newer has come for this long. */
const DISBELIEF_MS = 3000;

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

export interface Feed {
  status?: StationStatus;
  run?: string;
  /** On the fleet's clock. */
  statusMs: number;
  /** The station's own time of its newest entry of each kind. */
  newestMs: Record<string, number | undefined>;
}

export class Merger {
  readonly feeds = new Map<string, Feed>();
  /** Whose status and live values are shown. */
  leader: string | undefined;
  private readonly seen = new SeenMessages();
  /** A listener that lacks the definitions must not hide what another station could decode. */
  private readonly undecoded = new SeenMessages();
  private readonly decodedLater = new SeenMessages();
  private readonly words = new Map<string, true>();
  private readonly wordCounts = new Map<number, { count: number }>();

  get missingCount(): number {
    return this.seen.missingCount;
  }

  /** Learns what the fleet's own recording holds. */
  recall(entry: Merged): void {
    if (identityOf(entry)) this.isNewMessage(entry);
    else if (entry.station && !isOfThePresent(entry)) this.rememberWord(entry);
  }

  /** It may change `entry`. */
  judge(entry: Merged, nowMs: number, origin: Origin = { isLate: false, isNews: true }): Verdict {
    if (identityOf(entry)) return this.isNewMessage(entry) ? "keep" : "skip";
    // Another station may have what a listener missed, so the fleet counts the gaps itself.
    if (entry.kind === "loss" && entry.report.kind === "gap") return "skip";
    const { station = "", heardMs = 0 } = entry;
    const feed = held<string, Feed>(this.feeds, station, MAX_STATIONS, () => ({
      statusMs: -Infinity,
      newestMs: {},
    }));
    const isBehind = heardMs < (feed.newestMs[entry.kind] ?? 0);
    // A station that restarts may find its clock put back.
    const hasRestarted = origin.run
      ? origin.run !== feed.run
      : isBehind && nowMs - feed.statusMs > DISBELIEF_MS;
    if (origin.isNews && hasRestarted) feed.newestMs = {};
    if (origin.isNews) feed.run = origin.run;
    const isLate = heardMs < (feed.newestMs[entry.kind] ?? 0) || (origin.isLate && feed.run !== undefined);
    if (!isLate) feed.newestMs[entry.kind] = heardMs;
    if (isOfThePresent(entry)) {
      if (isLate) return "skip";
      if (entry.kind === "status") this.hear(station, feed, entry.status, nowMs);
      if (station !== (this.leader ?? station)) return "skip";
    } else {
      if (this.words.has(keyOf(entry))) return "skip";
      if (entry.kind === "definitions" && isLate) entry.live = false;
    }
    const second = held(this.wordCounts, Math.floor(heardMs / 1000), 16, () => ({ count: 0 }));
    if (entry.kind !== "telemetry" && entry.kind !== "raw" && ++second.count > MAX_WORDS_PER_SECOND)
      return "flooding";
    if (!isOfThePresent(entry)) this.rememberWord(entry);
    return "keep";
  }

  /** The broker says that a run of a station is gone. False if that was none of this aircraft's. */
  forget(station: string, run: string | undefined): boolean {
    const feed = this.feeds.get(station);
    if (!feed || (feed.run ?? run) !== run) return false;
    feed.statusMs = -Infinity;
    return true;
  }

  /** The stations that are still heard. */
  present(nowMs: number): [string, Feed][] {
    return [...this.feeds].filter(([, { statusMs }]) => nowMs - statusMs < SILENT_AFTER_MS);
  }

  private hear(station: string, feed: Feed, status: StationStatus, nowMs: number): void {
    Object.assign(feed, { status, statusMs: nowMs });
    const leader = this.present(nowMs).find(([name]) => name === this.leader)?.[1];
    if (!leader?.status || rankOf(status) > rankOf(leader.status)) this.leader = station;
  }

  private isNewMessage(entry: Merged): boolean {
    const id = identityOf(entry);
    if (!id) return false;
    const isFirst = this.seen.add(id);
    if (entry.kind === "raw") return isFirst && this.undecoded.add(id);
    return isFirst || (this.undecoded.has(id) && this.decodedLater.add(id));
  }

  private rememberWord(entry: Merged): void {
    held(this.words, keyOf(entry), REMEMBERED_WORDS, () => true as const);
  }
}

function isOfThePresent({ kind }: Merged): boolean {
  return kind === "status" || kind === "telemetry" || kind === "raw";
}

function rankOf({ state, listening }: StationStatus): number {
  return state === "up" ? (listening ? 1 : 2) : 0;
}

function keyOf(entry: Merged): string {
  return createHash("sha256")
    .update(
      JSON.stringify({
        ...entry,
        timeMs: 0,
        live: undefined,
        sampleMs: undefined,
        gap: undefined,
        shiftMs: undefined,
      }),
    )
    .digest("base64")
    .slice(0, 16);
}
