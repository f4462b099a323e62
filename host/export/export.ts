import type { Catalog, MessageInfo } from "../../shared/messages/catalog.js";
import { CatalogIndex } from "../entries/catalog-index.js";
import { type Entry, type EntryKind, sampleTimeOf } from "../entries/entry.js";
import { DECODED_CATALOG_ID, withDecoded } from "../mavlink/decoder.js";
import { carriesMavlink } from "../mavlink/frames.js";
import type { Recording } from "../record/reader.js";
import { RecordingSeries } from "../record/series.js";
import { csvEncoder, csvFormat } from "./csv.js";
import type { Format, FormatName } from "./format.js";
import { gpxFormat } from "./gpx.js";
import { jsonLinesFormat } from "./jsonl.js";
import { kmlFormat } from "./kml.js";
import { type Destination, writeOutput } from "./output.js";
import { writeTables } from "./table-files.js";
import { type Row, type Table, Tables } from "./tables.js";
import { tlogFormat } from "./tlog.js";

const PIECE_CHARACTERS = 64 * 1024;

export interface ExportOptions {
  format: FormatName;
  /** A path, or "-" for the standard output. A folder, where each message gets a file. */
  output: string;
  overwrite?: boolean;
  /** For CSV: a file for each message, as Parquet always has. */
  split?: boolean;
  /** For a single CSV file: sticks, commands and parameters too, even if `messages` does not name them. */
  all?: boolean;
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
  /** Set where each message gets a file. */
  files?: string[];
}

/** Streams a recording, or several as one, into another format, a segment at a time. */
export async function exportRecording(
  given: Recording | RecordingSeries,
  options: ExportOptions,
): Promise<ExportResult> {
  const recording = given instanceof RecordingSeries ? given : new RecordingSeries([given]);
  if (recording.countOf() === 0) {
    throw new Error(`${recording.name} holds no entries: it was cut before the first was written`);
  }
  const { messages } = options;
  const isSplit = options.split || options.format === "parquet";
  // Side by side in one file, all of MAVLink's messages would be hundreds of columns.
  const wantsDecoded = messages ? messages.some((name) => !namesIn(recording.catalogs).has(name)) : isSplit;
  const catalogs = [
    ...recording.catalogs,
    ...(wantsDecoded ? await decodedCatalogs(recording, options.signal) : []),
  ];
  if (messages) requireDefined(catalogs, recording.name, messages);
  const job = new Export(recording, catalogs, options);
  const inputPaths = recording.parts.map(({ path }) => path);
  const destination = { path: options.output, inputPaths, overwrite: options.overwrite };
  await (isSplit ? job.toTables(destination) : job.toFile(destination));
  return job.result;
}

class Export {
  readonly result: ExportResult = { records: 0, sizeBytes: 0, undecoded: 0 };

  constructor(
    private readonly recording: RecordingSeries,
    private readonly catalogs: readonly Catalog[],
    private readonly options: ExportOptions,
  ) {}

  async toFile(destination: Destination): Promise<void> {
    await writeOutput(destination, this.pieces(await this.format()), this.options.signal);
  }

  async toTables(destination: Destination): Promise<void> {
    const { format: ending } = this.options;
    const encoderOf = ending === "parquet" ? (await import("./parquet.js")).parquetEncoder : csvEncoder;
    const tables = this.tables(true);
    const files = await writeTables(destination, { ending, encoderOf }, tables.all, this.rows(tables));
    this.result.files = files.map(({ path }) => path);
    for (const { sizeBytes } of files) this.result.sizeBytes += sizeBytes;
  }

  private async format(): Promise<Format> {
    const { recording, options } = this;
    if (options.format === "csv") return csvFormat(recording, this.tables(options.all ?? false));
    if (options.format === "gpx") return gpxFormat(recording.catalogs);
    if (options.format === "kml") return kmlFormat(recording.catalogs);
    return options.format === "tlog" ? tlogFormat(recording.catalogs) : jsonLinesFormat();
  }

  private tables(all: boolean): Tables {
    const { messages, fromMs = -Infinity, toMs = Infinity } = this.options;
    const hasMessage = (name: string, kind: Table["kind"]): boolean => {
      if (kind === "marker") return !messages && this.recording.countOf("marker") > 0;
      return messages ? messages.includes(name) : all || kind === "telemetry" || kind === "live";
    };
    return new Tables(this.catalogs, { hasMessage, hasTime: (ms) => ms >= fromMs && ms <= toMs });
  }

  private async *rows(tables: Tables): AsyncGenerator<Row[]> {
    yield* this.records({
      kinds: Tables.kinds,
      context: Tables.context,
      encode: (entry) => tables.take(entry),
    });
    const last = tables.finish();
    this.finish(last.length, "holds no decoded messages; --format jsonl exports every entry");
    yield last;
  }

  private async *pieces(format: Format): AsyncGenerator<Uint8Array> {
    let { head = "" } = format;
    const joined = (records: (string | Uint8Array)[]): Uint8Array => {
      const piece = Buffer.concat(
        [head, ...records].map((each) => (typeof each === "string" ? Buffer.from(each) : each)),
      );
      head = "";
      this.result.sizeBytes += piece.length;
      return piece;
    };
    for await (const records of this.records(format)) if (records.length > 0) yield joined(records);
    const last = format.finish?.();
    this.finish(last?.records ?? 0, format.whenEmpty);
    for (const text of gathered(last?.pieces ?? [])) yield joined([text]);
  }

  private async *records<Record>(
    format: Pick<Format, "kinds" | "context"> & { encode(entry: Entry): Record[] },
  ): AsyncGenerator<Record[]> {
    const { messages, signal } = this.options;
    const { kinds, context = [] } = format;
    let batches = this.batches(kinds && [...kinds, ...context, "raw"], context);
    if (this.catalogs.some(({ id }) => id === DECODED_CATALOG_ID))
      batches = withDecoded(batches, new CatalogIndex(this.recording.catalogs));
    for await (const batch of batches) {
      signal?.throwIfAborted();
      const records = batch.flatMap((entry) => {
        const isWanted =
          !messages || context.includes(entry.kind) || ("name" in entry && messages.includes(entry.name));
        if (!isWanted) return [];
        const its = format.encode(entry);
        if (its.length === 0 && entry.kind === "raw" && entry.direction === "down") this.result.undecoded++;
        return its;
      });
      this.result.records += records.length;
      yield records;
    }
  }

  /** The chosen range, with the entries of `context` from before and after it. */
  private async *batches(
    kinds: EntryKind[] | undefined,
    context: readonly EntryKind[],
  ): AsyncGenerator<Entry[]> {
    const { recording } = this;
    const { fromMs, toMs, onProgress } = this.options;
    if (fromMs !== undefined && context.length > 0) {
      for await (const batch of recording.batches({ kinds: context, toMs: fromMs }))
        yield batch.filter((entry) => sampleTimeOf(entry) < fromMs);
    }
    yield* recording.batches({ kinds, by: "sample", fromMs, toMs, onProgress });
    if (toMs !== undefined && context.length > 0) {
      for await (const batch of recording.batches({ kinds: context, fromMs: toMs }))
        yield batch.filter((entry) => sampleTimeOf(entry) > toMs);
    }
  }

  /** Counts the last records, and throws if there were none at all. */
  private finish(records: number, whenEmpty: string): void {
    const { messages, fromMs, toMs } = this.options;
    this.result.records += records;
    if (this.result.records > 0) return;
    const isNarrowed = messages || fromMs !== undefined || toMs !== undefined;
    const why = isNarrowed ? "has nothing in the chosen part; check --message, --from and --to" : whenEmpty;
    throw new Error(`nothing to export: ${this.recording.name} ${why}`);
  }
}

/** A write costs far more than a line. */
function* gathered(lines: Iterable<string>): Generator<string> {
  let text = "";
  for (const line of lines) {
    text += line;
    if (text.length < PIECE_CHARACTERS) continue;
    yield text;
    text = "";
  }
  if (text) yield text;
}

/** The messages that a bridged flight's frames hold, which only a pass over it can tell. */
async function decodedCatalogs(recording: RecordingSeries, signal?: AbortSignal): Promise<Catalog[]> {
  if (!recording.catalogs.some(carriesMavlink)) return [];
  const catalogs = new CatalogIndex(recording.catalogs);
  const messages = new Set<MessageInfo>();
  for await (const batch of withDecoded(recording.batches({ kinds: ["telemetry", "aircraft"] }), catalogs)) {
    signal?.throwIfAborted();
    for (const entry of batch)
      if (entry.decoded && entry.kind === "telemetry") messages.add(catalogs.messageOf(entry) as MessageInfo);
  }
  return [{ id: DECODED_CATALOG_ID, text: "", messages: [...messages] }];
}

function namesIn(catalogs: readonly Catalog[]): Set<string> {
  return new Set(catalogs.flatMap((catalog) => catalog.messages.map((message) => message.name)));
}

function requireDefined(catalogs: readonly Catalog[], path: string, names: readonly string[]): void {
  const defined = namesIn(catalogs);
  const unknown = names.find((name) => !defined.has(name));
  if (unknown === undefined) return;
  throw new Error(`${path} has no message "${unknown}"; it has ${[...defined].join(", ") || "none"}`);
}
