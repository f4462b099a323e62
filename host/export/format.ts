import type { Entry, EntryKind } from "../entries/entry.js";

export const FORMAT_NAMES = ["csv", "parquet", "jsonl", "tlog", "gpx", "kml"] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

/** Turns entries into the records of one kind of file, or into the rows of tables. */
export interface Format<Item = string | Uint8Array> {
  /** The kinds of entry that it may use. Others are not even parsed. Default: all. */
  kinds?: readonly EntryKind[];
  /** Further kinds, which it is given from the whole recording, whatever part was chosen. */
  context?: readonly EntryKind[];
  head?: string;
  /** One item for each record that the entry gives. */
  encode(entry: Entry): Item[];
  /** For a format that must see every entry first: what follows the last, and how many records that holds. */
  finish?(): { records: number; items: Iterable<Item> };
  /** Why a recording may give no records at all, and what to do instead. */
  whenEmpty: string;
}
