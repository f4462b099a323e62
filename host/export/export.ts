import type { Entry, EntryKind } from "../entries/entry.js";
import type { Recording } from "../record/reader.js";
import { csvFormat } from "./csv.js";
import type { Format, FormatName } from "./format.js";
import { gpxFormat } from "./gpx.js";
import { jsonLinesFormat } from "./jsonl.js";
import { kmlFormat } from "./kml.js";
import { writeOutput } from "./output.js";
import { tlogFormat } from "./tlog.js";

const PIECE_CHARACTERS = 64 * 1024;

export interface ExportOptions {
  format: FormatName;
  /** A path, or "-" for the standard output. */
  output: string;
  overwrite?: boolean;
  /** Only the entries of these messages. Default: all. */
  messages?: readonly string[];
  /** Only what was sampled in this range, in Unix milliseconds. */
  fromMs?: number;
  toMs?: number;
  onProgress?: (share: number) => void;
  signal?: AbortSignal;
}

export interface ExportResult {
  records: number;
  sizeBytes: number;
  /** Messages from the aircraft that no definition decoded, and that the format therefore left out. */
  undecoded: number;
}

/** Streams a recording into another format, a segment at a time. */
export async function exportRecording(recording: Recording, options: ExportOptions): Promise<ExportResult> {
  const { messages, fromMs, toMs, onProgress } = options;
  if (recording.entryCount === 0) {
    throw new Error(`${recording.path} holds no entries: it was cut before the first was written`);
  }
  if (messages) requireDefined(recording, messages);
  const wanted = (name: string): boolean => !messages || messages.includes(name);
  const format = await formatOf(options.format, recording, wanted);
  const kinds: EntryKind[] | undefined = format.kinds && [...format.kinds, "raw"];
  const isNarrowed = messages || fromMs !== undefined || toMs !== undefined;
  const whyEmpty = isNarrowed
    ? "has nothing in the chosen part; check --message, --from and --to"
    : format.whenEmpty;
  const result: ExportResult = { records: 0, sizeBytes: 0, undecoded: 0 };

  const encode = (entry: Entry): (string | Uint8Array)[] => {
    if (messages && !("name" in entry && wanted(entry.name))) return [];
    const records = format.encode(entry);
    if (records.length === 0 && entry.kind === "raw" && entry.direction === "down") result.undecoded++;
    return records;
  };

  async function* pieces(): AsyncGenerator<Uint8Array> {
    for await (const batch of recording.batches({ kinds, by: "sample", fromMs, toMs, onProgress })) {
      const records = batch.flatMap(encode);
      if (records.length === 0) continue;
      const head = result.records === 0 && format.head ? [format.head] : [];
      result.records += records.length;
      const piece = Buffer.concat(
        [...head, ...records].map((each) => (typeof each === "string" ? Buffer.from(each) : each)),
      );
      result.sizeBytes += piece.length;
      yield piece;
    }
    const last = format.finish?.();
    result.records += last?.records ?? 0;
    if (result.records === 0) throw new Error(`nothing to export: ${recording.path} ${whyEmpty}`);
    for (const piece of gathered(last?.pieces ?? [])) {
      result.sizeBytes += piece.length;
      yield piece;
    }
  }

  const destination = {
    path: options.output,
    inputPath: recording.path,
    overwrite: options.overwrite ?? false,
  };
  await writeOutput(destination, pieces(), options.signal);
  return result;
}

/** A write costs far more than a line. */
function* gathered(lines: Iterable<string>): Generator<Uint8Array> {
  let text = "";
  for (const line of lines) {
    text += line;
    if (text.length < PIECE_CHARACTERS) continue;
    yield Buffer.from(text);
    text = "";
  }
  if (text) yield Buffer.from(text);
}

async function formatOf(
  name: FormatName,
  recording: Recording,
  wanted: (name: string) => boolean,
): Promise<Format> {
  if (name === "csv") return csvFormat(recording, wanted);
  if (name === "gpx") return gpxFormat(recording.catalogs);
  if (name === "kml") return kmlFormat(recording.catalogs);
  return name === "tlog" ? tlogFormat(recording.catalogs) : jsonLinesFormat();
}

function requireDefined({ catalogs, path }: Recording, names: readonly string[]): void {
  const defined = new Set(catalogs.flatMap((catalog) => catalog.messages.map((message) => message.name)));
  const unknown = names.find((name) => !defined.has(name));
  if (unknown === undefined) return;
  throw new Error(`${path} has no message "${unknown}"; it has ${[...defined].join(", ") || "none"}`);
}
