/**
 * Makes entries of what a bridge's frames say. They are marked `decoded` and never recorded: whatever reads entries,
 * live or from a recording, passes them through one of these.
 *
 * - The vehicle's messages have MAVLink's names. Any other sender's end in its system and component: `ATTITUDE_1_154`.
 * - A frame that the dialect lacks, or that fails its checksum, gives nothing, and stays in the entry that holds it.
 */

import type { MessageInfo } from "../../shared/messages/catalog.js";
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
import { dialect, valuesOf } from "./dialect.js";
import { isMavlink, mavlinkFrames, senderOf } from "./frames.js";
import { INSTRUMENTS } from "./instruments.js";
import { Texts } from "./texts.js";
import { type HeardFrame, VehicleFinder } from "./vehicle-finder.js";

/** No aircraft's definitions have this id, since theirs are hex digits. */
export const DECODED_CATALOG_ID = "mavlink";
/** How many messages of senders other than the vehicle are decoded. The rest stay bytes. */
const MAX_OTHER_NAMES = 128;
const NOTHING: readonly Decoded[] = [];

export type Decoded = TelemetryEntry | LogEntry | LossEntry;

export const INSTRUMENT_MESSAGES = [...INSTRUMENTS.values()].map(({ message }) => message);

/** The definition of a message of this name, the vehicle's or another sender's, whether or not one has come. */
export function decodedMessageNamed(name: string): MessageInfo | undefined {
  const plain = name.replace(/_\d{1,3}_\d{1,3}$/, "");
  const layout = [...dialect().layouts.values()].find(({ message }) => [name, plain].includes(message.name));
  return layout ? { ...layout.message, name } : INSTRUMENT_MESSAGES.find((each) => each.name === name);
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
  private finder = new VehicleFinder();
  private texts = new Texts();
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
    return Object.assign(new MavlinkDecoder(), this, {
      finder: this.finder.copy(),
      texts: this.texts.copy(),
    });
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
      [this.finder, this.texts, this.hasToldLoss] = [new VehicleFinder(), new Texts(), false];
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
    const values = layout && this.only?.has(layout.message.name) !== false && valuesOf(frame, layout);
    if (!values) return;
    const heard = { frame, sender: senderOf(frame), message: layout.message, values, sample };
    for (const each of this.finder.hear(heard)) this.tell(each, found);
  }

  private tell(heard: HeardFrame, found: Decoded[]): void {
    const { sender, message, values, sample } = heard;
    if (message.name === "STATUSTEXT") found.push(...this.texts.add(heard, this.finder));
    if (sender === this.finder.vehicle) {
      found.push(this.sampleOf(message, values, sample));
      const instrument = !this.only && INSTRUMENTS.get(message.name);
      if (instrument) found.push(this.sampleOf(instrument.message, instrument.read(values), sample));
    } else {
      const name = `${message.name}_${sender >> 8}_${sender & 0xff}`;
      if (this.otherNames.size < MAX_OTHER_NAMES) this.otherNames.add(name);
      if (this.otherNames.has(name)) found.push(this.sampleOf({ ...message, name }, values, sample));
    }
  }

  private sampleOf(message: MessageInfo, values: Values, sample: TelemetryEntry): TelemetryEntry {
    const { timeMs, sampleMs, aircraftMs, placed } = sample;
    const [name, catalogId] = [message.name, DECODED_CATALOG_ID];
    this.catalogs.define(catalogId, name, () => message);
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
