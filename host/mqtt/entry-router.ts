import { type Entry, identityOf, jsonOf } from "../entries/entry.js";
import type { EntryRange } from "./bookmark.js";
import type { Publication } from "./publish-queue.js";
import { leafOf, levelOf, presenceTopic, ROOT, standInFor } from "./topics.js";

/** Follows entries in their order, and so knows which aircraft each belongs to. */
export class EntryRouter {
  /** The present aircraft's topic level. */
  aircraft: string | undefined;
  stream: number | undefined;
  /** Where to begin so as to read the last entry again. */
  position: EntryRange;

  constructor(
    private readonly station: string,
    from: EntryRange,
  ) {
    this.aircraft = from.aircraft;
    this.stream = from.stream;
    this.position = { fromMs: from.fromMs, aircraft: from.aircraft, stream: from.stream };
  }

  /** Give it every entry. Undefined for one that is not published. */
  messageOf(entry: Entry): Publication | undefined {
    if (entry.timeMs > this.position.fromMs)
      this.position = { fromMs: entry.timeMs, aircraft: this.aircraft, stream: this.stream };
    const hasIdentity = identityOf(entry) !== undefined;
    const name = entry.kind === "aircraft" ? entry.aircraft.name : undefined;
    if (entry.kind === "aircraft" || (hasIdentity && !this.aircraft)) {
      this.aircraft = name ? levelOf(name) : standInFor(this.station);
    }
    if (entry.kind === "aircraft") this.stream = entry.stream;
    const leaf = leafOf(entry);
    if (!leaf) return undefined;
    const json = jsonOf(entry);
    return {
      topic: `${this.aircraft ? `${ROOT}/${this.aircraft}` : presenceTopic(this.station)}/${leaf}`,
      stream: this.stream,
      // What has an identity is the same from every station. The rest is one station's own report.
      payload: hasIdentity ? json : `${json.slice(0, -1)},"station":"${this.station}"}`,
    };
  }
}
