import type { Entry, EntryKind } from "../entries/entry.js";
import type { Row } from "./tables.js";

export const FORMAT_NAMES = ["csv", "parquet", "jsonl", "tlog", "gpx", "kml"] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

/** Turns entries into the contents of one kind of file. */
export interface Format {
  /** The kinds of entry that it may use. Others are not even parsed. Default: all. */
  kinds?: readonly EntryKind[];
  /** Further kinds, which it is given from the whole recording, whatever part was chosen. */
  context?: readonly EntryKind[];
  head?: string;
  /** One piece for each record that the entry gives. */
  encode(entry: Entry): (string | Uint8Array)[];
  /** For a format that must see every entry first: what follows the last, and how many records that holds. */
  finish?(): { records: number; pieces: Iterable<string> };
  /** Why a recording may give no records at all, and what to do instead. */
  whenEmpty: string;
}

/** Gives the next bytes of one table's file. */
export type TableEncoder = (rows: readonly Row[], isLast: boolean) => Uint8Array;
