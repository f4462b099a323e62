import type { Catalog, MessageInfo } from "../../shared/messages/catalog.js";
import { CatalogIndex } from "../entries/catalog-index.js";
import { type Entry, sampleTimeOf } from "../entries/entry.js";
import { DECODED_CATALOG_ID, withDecoded } from "../mavlink/decoder.js";
import { carriesMavlink } from "../mavlink/frames.js";
import type { Recording } from "../record/reader.js";
import { RecordingSeries } from "../record/series.js";
import { csvEncoder, csvFormat } from "./csv.js";
import type { Format, FormatName } from "./format.js";
import { gpxFormat } from "./gpx.js";
import { jsonLinesFormat } from "./jsonl.js";
import { kmlFormat } from "./kml.js";
import { type Destination, interruption, writeOutput } from "./output.js";
import { writeTables } from "./table-files.js";
import { type Table, Tables } from "./tables.js";
import { tlogFormat } from "./tlog.js";

const FORMATS = { jsonl: jsonLinesFormat, tlog: tlogFormat, gpx: gpxFormat, kml: kmlFormat };
/** A write costs far more than a line. */
const ITEMS_AT_ONCE = 1024;

export interface ExportOptions extends Omit<Destination, "inputPaths"> {
  format: FormatName;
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
  if (recording.parts.every((part) => part.entryCount === 0))
    throw new Error(`${recording.name} holds no entries: it was cut before the first was written`);
  const { format: name, messages, signal, fromMs = -Infinity, toMs = Infinity } = options;
  const explain = (error: unknown): never => {
    throw signal?.aborted ? interruption(options.output) : error;
  };
  const isSplit = options.split || name === "parquet";
  // Side by side in one file, all of MAVLink's messages would be hundreds of columns.
  const wantsDecoded = messages ? missingFrom(recording.catalogs, messages) !== undefined : isSplit;
  const isDecoded = wantsDecoded && recording.catalogs.some(carriesMavlink);
  const decoded = isDecoded ? await decodedCatalog(recording, signal).catch(explain) : [];
  const catalogs = recording.catalogs.concat(decoded);
  const missing = missingFrom(catalogs, messages);
  if (missing) throw new Error(`${recording.name} has ${missing}`);
  const result: ExportResult = { records: 0, sizeBytes: 0, undecoded: 0 };

  function hasTable(name: string, kind: Table["kind"]): boolean {
    if (kind === "marker") return !messages && recording.parts.some((part) => part.countOf("marker") > 0);
    if (messages) return messages.includes(name);
    return isSplit || options.all || kind === "telemetry" || kind === "live";
  }

  /** Throws at its end if there were no records at all. */
  async function* itemsOf<Item>(format: Format<Item>): AsyncGenerator<Item[]> {
    const isChosen = (entry: Entry): boolean =>
      !messages || format.context?.includes(entry.kind) || ("name" in entry && messages.includes(entry.name));
    let batches = batchesFor(format, recording, options);
    if (isDecoded) batches = withDecoded(batches, new CatalogIndex(recording.catalogs));
    for await (const batch of batches) {
      const items = batch.filter(isChosen).flatMap((entry) => {
        const its = format.encode(entry);
        if (its.length === 0 && entry.kind === "raw" && entry.direction === "down") result.undecoded++;
        return its;
      });
      result.records += items.length;
      if (items.length > 0) yield items;
    }
    const { records = 0, items = [] } = format.finish?.() ?? {};
    result.records += records;
    if (result.records === 0) {
      const isNarrowed = messages || fromMs > -Infinity || toMs < Infinity;
      const why = isNarrowed && "has nothing in the chosen part; check --message, --from and --to";
      throw new Error(`nothing to export: ${recording.name} ${why || format.whenEmpty}`);
    }
    const gathered: Item[] = [];
    for (const item of items) {
      signal?.throwIfAborted();
      if (gathered.push(item) === ITEMS_AT_ONCE) yield gathered.splice(0);
    }
    yield gathered;
  }

  async function* bytesOf(format: Format): AsyncGenerator<Uint8Array> {
    for await (const items of itemsOf(format)) {
      if (result.sizeBytes === 0) items.unshift(format.head ?? "");
      const bytes = Buffer.concat(items.map((item) => (typeof item === "string" ? Buffer.from(item) : item)));
      result.sizeBytes += bytes.length;
      yield bytes;
    }
  }

  const destination = { ...options, inputPaths: recording.parts.map(({ path }) => path) };
  const makeTables = () => new Tables(catalogs, hasTable, (ms) => ms >= fromMs && ms <= toMs);
  if (isSplit) {
    const tables = makeTables();
    const encoderOf = name === "parquet" ? (await import("./parquet.js")).parquetEncoder : csvEncoder;
    return Object.assign(result, await writeTables(destination, encoderOf, tables.all, itemsOf(tables)));
  }
  const format =
    name === "csv"
      ? await csvFormat(recording, makeTables(), signal).catch(explain)
      : FORMATS[name](recording.catalogs);
  await writeOutput(destination, bytesOf(format));
  return result;
}

/** The chosen range, with the entries of the format's `context` from before and after it. */
async function* batchesFor(
  { kinds, context = [] }: Format<unknown>,
  recording: RecordingSeries,
  { fromMs, toMs, onProgress, signal }: ExportOptions,
): AsyncGenerator<Entry[]> {
  if (fromMs !== undefined && context.length > 0) {
    for await (const batch of recording.batches({ kinds: context, toMs: fromMs }, signal))
      yield batch.filter((entry) => sampleTimeOf(entry) < fromMs);
  }
  const wanted = kinds?.concat(context, "raw");
  yield* recording.batches({ kinds: wanted, by: "sample", fromMs, toMs, onProgress }, signal);
  if (toMs !== undefined && context.length > 0) {
    for await (const batch of recording.batches({ kinds: context, fromMs: toMs }, signal))
      yield batch.filter((entry) => sampleTimeOf(entry) > toMs);
  }
}

/** The messages that a bridged flight's frames hold, which only a pass over it can tell. */
async function decodedCatalog(recording: RecordingSeries, signal?: AbortSignal): Promise<Catalog> {
  const catalogs = new CatalogIndex(recording.catalogs);
  const messages = new Set<MessageInfo>();
  const batches = recording.batches({ kinds: ["telemetry", "aircraft"] }, signal);
  for await (const batch of withDecoded(batches, catalogs)) {
    for (const entry of batch)
      if (entry.decoded && entry.kind === "telemetry") messages.add(catalogs.messageOf(entry) as MessageInfo);
  }
  return { id: DECODED_CATALOG_ID, text: "", messages: [...messages] };
}

/** Words for the first name that no catalog defines, if there is one. */
function missingFrom(catalogs: readonly Catalog[], names: readonly string[] = []): string | undefined {
  const defined = new Set(catalogs.flatMap(({ messages }) => messages.map(({ name }) => name)));
  const unknown = names.find((name) => !defined.has(name));
  if (unknown !== undefined) return `no message "${unknown}"; it has ${[...defined].join(", ") || "none"}`;
}
