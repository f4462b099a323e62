import type { Entry, EntryKind } from "../entries/entry.js";

export const FORMAT_NAMES = ["csv", "jsonl", "tlog", "gpx", "kml"] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

/** Turns entries into the contents of one kind of file. */
export interface Format {
  /** The kinds of entry that it may use. Others are not even parsed. Default: all. */
  kinds?: readonly EntryKind[];
  head?: string;
  /** One piece for each record that the entry gives. */
  encode(entry: Entry): (string | Uint8Array)[];
  /** For a format that must see every entry first: what follows the last, and how many records that holds. */
  finish?(): { records: number; pieces: Iterable<string> };
  /** Why a recording may give no records at all, and what to do instead. */
  whenEmpty: string;
}
