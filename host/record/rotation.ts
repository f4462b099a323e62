/** When a recording gives way to the next, and what that one must begin with to stand by itself. */

import type { AircraftEntry, Entry, Memory } from "../entries/entry.js";

/** What a recording says once, and its later entries rely on. */
const STANDING_KINDS = ["aircraft", "definitions", "parameters"] as const;

export interface RotationLimits {
  /** Close the recording, and go on in the next, once it has this size. */
  rotateBytes?: number;
  /** The same, once its first entry is this old. */
  rotateMs?: number;
}

export class Rotation {
  private readonly standing = new Map<Entry["kind"], Entry>();

  /** `startMs` is the time of the present file's first entry, if it has one. */
  constructor(
    private readonly limits: RotationLimits,
    readonly nextPath: () => string,
    private startMs: number | undefined,
  ) {}

  /** Give it every entry that has been written. */
  see(entry: Entry): void {
    this.startMs ??= entry.timeMs;
    if (entry.kind === "definitions" && !entry.live) return;
    const before = this.standing.get("aircraft") as AircraftEntry | undefined;
    const isAnother = entry.kind === "aircraft" && before && before.aircraft.name !== entry.aircraft.name;
    if (isAnother) this.standing.clear();
    if (STANDING_KINDS.some((kind) => kind === entry.kind)) this.standing.set(entry.kind, entry);
  }

  /** Whether an entry of this time belongs in the next file. */
  isDue(sizeBytes: number, timeMs: number): boolean {
    const { rotateBytes = Infinity, rotateMs = Infinity } = this.limits;
    return this.startMs !== undefined && (sizeBytes >= rotateBytes || timeMs - this.startMs >= rotateMs);
  }

  /** The next file's first entries. The memory leads, so that a file which has any entry has that one. */
  begin(memory: Memory, timeMs: number): Entry[] {
    this.startMs = undefined;
    const standing = STANDING_KINDS.flatMap((kind) => this.standing.get(kind) ?? []);
    return [{ kind: "carried", timeMs, memory }, ...standing.map((entry) => ({ ...entry, timeMs }))];
  }
}
