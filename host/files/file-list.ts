/** What is known of an aircraft's files, as plain data. */

export interface OfferedFile {
  name: string;
  sizeBytes: number;
  /** Only a listener has one that is `incomplete`. */
  state: "offered" | "waiting" | "arriving" | "saved" | "incomplete" | "failed";
  receivedBytes: number;
  /** While it arrives: the time left, at the rate so far. */
  leftMs?: number;
  /** Where it is on the station's disk, if it is saved or incomplete. */
  path?: string;
  /** Why it failed, or which bytes are missing. */
  problem?: string;
  /** When it last became saved, incomplete or failed, in Unix milliseconds. */
  endedMs?: number;
}

export interface FileList {
  /** Whether the aircraft's app offers files. Unknown before the first session. */
  offers?: boolean;
  /** When the aircraft's answer came, in Unix milliseconds. Absent while it is being asked. */
  listedMs?: number;
  files: readonly OfferedFile[];
}

export type FileAction = { action: "list" } | { action: "fetch" | "cancel"; name: string };

export interface FetchedFile {
  /** On the station's computer. */
  path: string;
  bytes: Uint8Array;
}
