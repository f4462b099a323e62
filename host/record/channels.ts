/** Turns entries into MCAP records: each on its channel, which is declared before its first message. */

import { type McapRecordBuilder, McapStreamReader } from "@mcap/core";
import type { Catalog } from "../../shared/messages/catalog.js";
import { BoundedMap, getOrAdd } from "../collections.js";
import { type Entry, identityOf, jsonOf, sampleTimeOf, type TelemetryEntry } from "../entries/entry.js";
import { jsonSchemaOf } from "../messages/json.js";
import { recordsOf } from "./chunk.js";
import { build, toNanoseconds } from "./format.js";
import { FOXGLOVE_CHANNELS, FoxgloveMessages } from "./foxglove.js";
import { DERIVED_CHANNEL_IDS, FIRST_LAYOUT_CHANNEL, FIXED_CHANNELS, telemetrySchema } from "./schemas.js";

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

/** Records as they are written, and for each the entry that it holds, if any. */
interface Draft {
  builder: McapRecordBuilder;
  entries: (Entry | undefined)[];
}

interface FixedChannel {
  id: number;
  topic: string;
  schema: object;
  schemaName?: string;
}

export class Channels {
  private readonly declared = new Set<number>();
  /** For each message name, the channel of each schema that its values have had, oldest first. */
  private readonly layouts = new Map<string, Map<string, number>>();
  private readonly catalogs = new BoundedMap<string, { catalog: Catalog; channelIds: Map<string, number> }>(
    MAX_CATALOGS,
  );
  private readonly foxglove: FoxgloveMessages;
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
    this.foxglove = new FoxgloveMessages(catalogs);
    for (const catalog of catalogs) this.learn(catalog);
    const reader = new McapStreamReader({ noMagicPrefix: true });
    reader.append(Buffer.concat(declarations));
    const schemas = new Map<number, string>();
    for (let record = reader.nextRecord(); record; record = reader.nextRecord()) {
      if (record.type === "Schema") {
        schemas.set(
          record.id,
          JSON.stringify(JSON.parse(Buffer.from(record.data).toString()).properties?.values),
        );
        this.nextLayoutId = Math.max(this.nextLayoutId, record.id + 1);
      } else if (record.type === "Channel") {
        this.declared.add(record.id);
        const name = record.metadata.get("message");
        if (name)
          getOrAdd(this.layouts, name, () => new Map()).set(schemas.get(record.schemaId) ?? "", record.id);
      }
    }
  }

  /** The records that put entries in the file. It takes `count` from the front, until they fill `roomBytes`. */
  encode(
    queue: readonly QueuedEntry[],
    roomBytes = Infinity,
  ): { group: { record: Buffer; entry?: Entry }[]; count: number } {
    const entries: Draft["entries"] = [];
    let count = 0;
    const bytes = build((builder) => {
      while (count < queue.length && builder.length < roomBytes)
        this.write(queue[count++], { builder, entries });
    });
    return { group: (recordsOf(bytes) ?? []).map((record, at) => ({ record, entry: entries[at] })), count };
  }

  private write({ entry, json }: QueuedEntry, draft: Draft): void {
    const { timeMs } = entry;
    const isUnknown = entry.kind === "telemetry" && !this.catalogs.has(entry.catalogId);
    const catalog = isUnknown ? this.elsewhere.find(({ id }) => id === entry.catalogId) : undefined;
    if (catalog) this.write(queued({ kind: "definitions", timeMs, catalog, live: false }), draft);
    const message = {
      channelId: this.channelFor(entry, draft),
      sequence: identityOf(entry)?.index ?? 0,
      logTime: toNanoseconds(timeMs),
      publishTime: toNanoseconds(sampleTimeOf(entry)),
      data: json,
    };
    draft.builder.writeMessage(message);
    draft.entries.push(entry);
    for (const { channel, value } of this.foxglove.of(entry)) {
      const id = DERIVED_CHANNEL_IDS[channel];
      this.declareOnce({ id, ...FOXGLOVE_CHANNELS[channel] }, draft);
      draft.builder.writeMessage({ ...message, channelId: id, data: Buffer.from(JSON.stringify(value)) });
      draft.entries.push(undefined);
    }
  }

  /** Declares the channel, if this is its first message. */
  private channelFor(entry: Entry, draft: Draft): number {
    if (entry.kind === "definitions") this.learn(entry.catalog);
    const layoutId = entry.kind === "telemetry" ? this.layoutChannel(entry, draft) : undefined;
    if (layoutId !== undefined) return layoutId;
    this.declareOnce(FIXED_CHANNELS[entry.kind], draft);
    return FIXED_CHANNELS[entry.kind].id;
  }

  private declareOnce({ id, topic, schema, schemaName }: FixedChannel, draft: Draft): void {
    if (this.declared.has(id)) return;
    this.declared.add(id);
    declare(draft, id, topic, JSON.stringify(schema), new Map(), schemaName);
  }

  private learn(catalog: Catalog): void {
    this.catalogs.renew(catalog.id, { catalog, channelIds: new Map() });
  }

  /** Readers allow a topic one schema, so a message whose layout changes moves on to a new topic. */
  private layoutChannel({ catalogId, name }: TelemetryEntry, draft: Draft): number | undefined {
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
      declare(draft, id, topic, JSON.stringify(telemetrySchema(values)), new Map([["message", name]]));
    }
    known.channelIds.set(name, id);
    return id;
  }
}

function declare(
  { builder, entries }: Draft,
  id: number,
  topic: string,
  schema: string,
  metadata: Map<string, string>,
  name = `kiteline${topic.replace("/kiteline/", "/").replaceAll("/", ".")}`,
): void {
  builder.writeSchema({ id, name, encoding: "jsonschema", data: Buffer.from(schema) });
  builder.writeChannel({ id, schemaId: id, topic, messageEncoding: "json", metadata });
  entries.push(undefined, undefined);
}
