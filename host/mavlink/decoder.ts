/**
 * Makes entries of what a bridge's frames say. They are marked `decoded` and never recorded: whatever reads entries,
 * live or from a recording, passes them through one of these.
 *
 * - The vehicle's messages have MAVLink's names. Any other sender's end in its system and component: `ATTITUDE_1_154`.
 * - A frame that the dialect lacks, or that fails its checksum, gives nothing, and stays in the entry that holds it.
 */

import type { FieldInfo, MessageInfo } from "../../shared/messages/catalog.js";
import { mavlinkIdOf } from "../../shared/messages/mavlink.js";
import { CatalogIndex } from "../entries/catalog-index.js";
import {
  type Entry,
  isPresent,
  type LogEntry,
  type LossEntry,
  type TelemetryEntry,
  type Values,
} from "../entries/entry.js";
import { bridgeCountsOf } from "../entries/limits.js";
import { dialect, type Layout, valuesOf } from "./dialect.js";
import { isMavlink, mavlinkFrames, senderOf } from "./frames.js";
import { INSTRUMENTS } from "./instruments.js";
import { Senders } from "./senders.js";
import { Texts } from "./texts.js";

/** No aircraft's definitions have this id, since theirs are hex digits. */
export const DECODED_CATALOG_ID = "mavlink";
/** How many messages of senders other than the vehicle are decoded. The rest stay bytes. */
const MAX_OTHER_NAMES = 128;
/** A sender that may be the vehicle is taken for it, if no heartbeat has come within these. */
const DOUBT = { ms: 3000, frames: 1024 };
const NOTHING: readonly Decoded[] = [];

export type Decoded = TelemetryEntry | LogEntry | LossEntry;

interface Heard {
  frame: Uint8Array;
  sender: number;
  layout: Layout;
  values: Values;
  sample: TelemetryEntry;
}

function messageOf(name: string, fields: FieldInfo[], decoded: MessageInfo["decoded"]): MessageInfo {
  return { name, kind: "telemetry", index: -1, hazardous: false, expiryMs: 0, fields, decoded };
}

export const INSTRUMENT_MESSAGES: readonly MessageInfo[] = INSTRUMENTS.map(({ name, source, gauges }) => ({
  ...messageOf(
    name,
    gauges.map(([field]) => field),
    "instrument",
  ),
  description: `From ${source}`,
}));

/** The definition of a message of this name, the vehicle's or another sender's, whether or not one has come. */
export function decodedMessageNamed(name: string): MessageInfo | undefined {
  const plain = name.replace(/_\d{1,3}_\d{1,3}$/, "");
  const layouts = [...dialect().layouts.values()];
  const layout = layouts.find((each) => each.name === name || each.name === plain);
  return layout
    ? messageOf(name, layout.fields, "mavlink")
    : INSTRUMENT_MESSAGES.find((each) => each.name === name);
}

/** A recording's batches, in which each entry is followed by what it gives. */
export async function* withDecoded(
  batches: AsyncIterable<Entry[]>,
  catalogs: CatalogIndex,
): AsyncGenerator<Entry[]> {
  const decoder = new MavlinkDecoder(catalogs);
  for await (const batch of batches) yield batch.flatMap((entry) => decoder.expand(entry));
}

/** Give it every entry of a flight, in order. */
export class MavlinkDecoder {
  private aircraft = "";
  private senders = new Senders();
  private texts = new Texts();
  private doubtful: Heard[] = [];
  private readonly otherNames = new Set<string>();
  private hasToldLoss = false;
  private lastFramesMs: number | undefined;

  /** It adds the definitions of what it makes to `catalogs`. With `only`, it reads no other MAVLink messages. */
  constructor(
    readonly catalogs = new CatalogIndex(),
    private readonly only?: ReadonlySet<string>,
  ) {}

  /** One that goes on from here by itself, as a replay does from a checkpoint. */
  copy(): MavlinkDecoder {
    const own = { senders: this.senders.copy(), texts: this.texts.copy(), doubtful: [...this.doubtful] };
    return Object.assign(new MavlinkDecoder(), this, own);
  }

  /** The entry, and then what it gives. */
  expand(entry: Entry): Entry[] {
    return [entry, ...this.take(entry)];
  }

  /** What the entry gives. Nothing, for most. */
  take(entry: Entry): readonly Decoded[] {
    if (entry.decoded) return NOTHING;
    // The present is out of order with the rest, and must leave no trace here.
    if (isPresent(entry))
      return this.copy()
        .take({ ...entry, present: undefined })
        .flatMap((each) => (each.kind === "telemetry" ? { ...each, present: true } : []));
    if (entry.kind === "definitions") this.catalogs.add(entry.catalog);
    if (entry.kind === "aircraft" && (entry.aircraft.name ?? "") !== this.aircraft) {
      this.aircraft = entry.aircraft.name ?? "";
      [this.senders, this.texts, this.doubtful, this.hasToldLoss] = [new Senders(), new Texts(), [], false];
    }
    const message = entry.kind === "telemetry" && this.catalogs.messageOf(entry);
    if (!message) return NOTHING;
    if (!message.fields.some(isMavlink)) return bridgeCountsOf(message) ? this.lossIn(entry) : NOTHING;
    const found: Decoded[] = [];
    for (const frame of mavlinkFrames(message, entry.values)) this.read(frame, entry, found);
    found.push(...this.texts.overdue(entry));
    this.lastFramesMs = entry.sampleMs;
    // What had to wait arrives now, since entries never go back in time.
    for (const each of found) each.timeMs = entry.timeMs;
    return found;
  }

  private read(frame: Uint8Array, sample: TelemetryEntry, found: Decoded[]): void {
    const layout = dialect().layouts.get(mavlinkIdOf(frame));
    const values = layout && this.only?.has(layout.name) !== false && valuesOf(frame, layout);
    if (!values) return;
    const { senders, doubtful } = this;
    const heard = { frame, sender: senderOf(frame), layout, values, sample };
    senders.hear(heard.sender, sample.sampleMs, layout.name === "HEARTBEAT" ? values : undefined);
    const isInDoubt = senders.isInDoubt(heard.sender);
    if (isInDoubt) doubtful.push(heard);
    if (doubtful.length > DOUBT.frames || sample.sampleMs - doubtful[0]?.sample.sampleMs > DOUBT.ms)
      senders.vehicle ??= doubtful.find(({ sender }) => senders.isInDoubt(sender))?.sender;
    if (!doubtful.some(({ sender }) => senders.isInDoubt(sender)))
      for (const each of doubtful.splice(0)) this.tell(each, found);
    if (!isInDoubt) this.tell(heard, found);
  }

  private tell({ frame, sender, layout, values, sample }: Heard, found: Decoded[]): void {
    const isVehicle = sender === this.senders.vehicle;
    const name = isVehicle ? layout.name : `${layout.name}_${sender >> 8}_${sender & 0xff}`;
    if (layout.name === "STATUSTEXT")
      found.push(...this.texts.add(frame, values, sender, this.senders, sample));
    if (!isVehicle && this.otherNames.size < MAX_OTHER_NAMES) this.otherNames.add(name);
    if (!isVehicle && !this.otherNames.has(name)) return;
    found.push(this.sampleOf(name, values, sample, () => messageOf(name, layout.fields, "mavlink")));
    const at = isVehicle && !this.only ? INSTRUMENTS.findIndex(({ source }) => source === name) : -1;
    if (at < 0) return;
    const read = Object.fromEntries(
      INSTRUMENTS[at].gauges.map(([field, valueIn]) => [field.name, valueIn(values)]),
    );
    found.push(this.sampleOf(INSTRUMENTS[at].name, read, sample, () => INSTRUMENT_MESSAGES[at]));
  }

  private sampleOf(
    name: string,
    values: Values,
    sample: TelemetryEntry,
    define: () => MessageInfo,
  ): TelemetryEntry {
    const { timeMs, sampleMs, aircraftMs, placed } = sample;
    const catalogId = DECODED_CATALOG_ID;
    this.catalogs.define(catalogId, name, define);
    return {
      kind: "telemetry",
      timeMs,
      name,
      catalogId,
      sampleMs,
      aircraftMs,
      placed,
      values,
      decoded: true,
    };
  }

  /** A `gap` marks the place of dropped frames. The totals tell a station that has seen no such mark. */
  private lossIn({ name, timeMs, sampleMs, placed, values }: TelemetryEntry): readonly Decoded[] {
    const [count, isMark] = [Number(values.dropped), name === "gap"];
    if (!isMark && (this.hasToldLoss || !(count || values.overruns))) return NOTHING;
    this.hasToldLoss = true;
    const gap =
      isMark && placed !== false
        ? { fromMs: Math.min(this.lastFramesMs ?? sampleMs, sampleMs), toMs: sampleMs }
        : undefined;
    const text = count
      ? `The bridge's backlog was full, and it dropped ${count} MAVLink frame(s)`
      : "The bridge's UART overran, and may have lost MAVLink frames";
    return [{ kind: "loss", timeMs, report: { kind: "frames-dropped", count }, text, gap, decoded: true }];
  }
}
