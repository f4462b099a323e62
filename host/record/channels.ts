/** Turns entries into MCAP records: each on its channel, which is declared before its first message. */

import { McapRecordBuilder, McapStreamReader } from "@mcap/core";
import type { Catalog } from "../../shared/messages/catalog.js";
import { BoundedMap, getOrAdd } from "../collections.js";
import { CatalogIndex } from "../entries/catalog-index.js";
import { type Entry, identityOf, jsonOf, sampleTimeOf, type TelemetryEntry } from "../entries/entry.js";
import { jsonSchemaOf } from "../messages/json.js";
import { Extractor } from "../position/extractor.js";
import { recordsOf } from "./chunk.js";
import { toNanoseconds } from "./format.js";
import { foxgloveMessagesOf } from "./foxglove.js";
import { type Channel, FIRST_LAYOUT_CHANNEL, FIXED_CHANNELS, telemetryChannel } from "./schemas.js";
import type { Segment } from "./segment.js";

/** Beyond this many layouts, telemetry goes to the one topic whose schema names no fields. */
const MAX_LAYOUTS = 1024;
const MAX_CATALOGS = 16;

/** An entry, and its JSON. */
export interface QueuedEntry {
  entry: Entry;
  json: Buffer;
}

export function queued(entry: Entry): QueuedEntry {
  return { entry, json: Buffer.from(jsonOf(entry)) };
}

type KnownCatalog = { catalog: Catalog; channelIds: Map<string, number> };

export class Channels {
  private readonly declared = new Set<number>();
  /** For each message name, the channel of each schema that its values have had, oldest first. */
  private readonly layouts = new Map<string, Map<string, number>>();
  private readonly catalogs = new BoundedMap<string, KnownCatalog>(MAX_CATALOGS);
  private readonly extractor: Extractor;
  private readonly builder = new McapRecordBuilder();
  /** For each record in the builder, the entry that it holds, if any. */
  private entries: (Entry | undefined)[] = [];
  private nextLayoutId = FIRST_LAYOUT_CHANNEL;

  /**
   * `declarations` and `catalogs` are what the file holds already. `elsewhere` are definitions that it lacks, but
   * that telemetry may still use: they are then written first.
   */
  constructor(
    declarations: readonly Buffer[],
    catalogs: readonly Catalog[],
    private readonly elsewhere: readonly Catalog[] = [],
  ) {
    this.extractor = new Extractor(new CatalogIndex(catalogs));
    for (const catalog of catalogs) this.learn(catalog);
    const reader = new McapStreamReader({ noMagicPrefix: true });
    reader.append(Buffer.concat(declarations));
    const schemas = new Map<number, string>();
    for (let record = reader.nextRecord(); record; record = reader.nextRecord()) {
      if (record.type === "Schema") {
        const { properties } = JSON.parse(Buffer.from(record.data).toString());
        schemas.set(record.id, JSON.stringify(properties?.values));
        this.nextLayoutId = Math.max(this.nextLayoutId, record.id + 1);
      } else if (record.type === "Channel") {
        this.declared.add(record.id);
        const name = record.metadata.get("message");
        if (name)
          getOrAdd(this.layouts, name, () => new Map()).set(schemas.get(record.schemaId) ?? "", record.id);
      }
    }
  }

  /** Adds entries from the front of the queue to a segment, until their `records` fill `roomBytes`. */
  encode(queue: readonly QueuedEntry[], segment: Segment, roomBytes = Infinity) {
    this.builder.reset();
    this.entries = [];
    let count = 0;
    while (count < queue.length && this.builder.length < roomBytes) this.write(queue[count++]);
    const records = recordsOf(Buffer.from(this.builder.buffer.buffer)) as Buffer[];
    for (const [at, record] of records.entries()) segment.add(record, this.entries[at]);
    return { records, count };
  }

  private write({ entry, json }: QueuedEntry): void {
    const { timeMs } = entry;
    const isUnknown = entry.kind === "telemetry" && !this.catalogs.has(entry.catalogId);
    const catalog = isUnknown && this.elsewhere.find(({ id }) => id === entry.catalogId);
    if (catalog) this.write(queued({ kind: "definitions", timeMs, catalog, live: false }));
    if (entry.kind === "definitions") this.learn(entry.catalog);
    const layoutId = entry.kind === "telemetry" ? this.layoutChannel(entry) : undefined;
    const message = {
      channelId: layoutId ?? this.declare(FIXED_CHANNELS[entry.kind]),
      sequence: identityOf(entry)?.index ?? 0,
      logTime: toNanoseconds(timeMs),
      publishTime: toNanoseconds(sampleTimeOf(entry)),
      data: json,
    };
    this.builder.writeMessage(message);
    this.entries.push(entry);
    for (const [channel, value] of foxgloveMessagesOf(entry, this.extractor)) {
      const data = Buffer.from(JSON.stringify(value));
      this.builder.writeMessage({ ...message, channelId: this.declare(channel), data });
      this.entries.push(undefined);
    }
  }

  private learn(catalog: Catalog): void {
    this.catalogs.renew(catalog.id, { catalog, channelIds: new Map() });
  }

  /** Readers allow a topic one schema, so a message whose layout changes moves on to a new topic. */
  private layoutChannel({ catalogId, name }: TelemetryEntry): number | undefined {
    const known = this.catalogs.get(catalogId);
    let id = known?.channelIds.get(name);
    if (!known || id !== undefined) return id;
    const message = known.catalog.messages.find((candidate) => candidate.name === name);
    if (!message) return undefined;
    const values = jsonSchemaOf(message);
    const schema = JSON.stringify(values);
    id = this.layouts.get(name)?.get(schema);
    if (id === undefined) {
      if (this.nextLayoutId >= FIRST_LAYOUT_CHANNEL + MAX_LAYOUTS) return undefined;
      id = this.nextLayoutId++;
      const version = getOrAdd(this.layouts, name, () => new Map()).set(schema, id).size;
      const topic = version === 1 ? `/telemetry/${name}` : `/telemetry/${name}/v${version}`;
      this.declare(telemetryChannel(id, topic, values), name);
    }
    known.channelIds.set(name, id);
    return id;
  }

  /** Declares the channel unless the file has it, and gives its id. */
  private declare({ id, topic, schemaName, schema }: Channel, messageName?: string): number {
    if (this.declared.has(id)) return id;
    this.declared.add(id);
    const data = Buffer.from(JSON.stringify(schema));
    const metadata = new Map(messageName ? [["message", messageName]] : []);
    this.builder.writeSchema({ id, name: schemaName, encoding: "jsonschema", data });
    this.builder.writeChannel({ id, schemaId: id, topic, messageEncoding: "json", metadata });
    this.entries.push(undefined, undefined);
    return id;
  }
}
