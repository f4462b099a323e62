import type { Catalog, MessageInfo } from "../../shared/messages/catalog.js";
import { BoundedMap, getOrAdd } from "../collections.js";
import type { TelemetryEntry } from "./entry.js";

const MAX_CATALOGS = 256;

/** Finds the definition that decoded a sample. A flight has several when the aircraft was reflashed. */
export class CatalogIndex {
  private readonly catalogs = new BoundedMap<string, Map<string, MessageInfo>>(MAX_CATALOGS);

  /** Several readers ask about each sample, and the next is often of the same message. */
  private last: { catalogId: string; message: MessageInfo } | undefined;

  constructor(catalogs: Iterable<Catalog> = []) {
    for (const catalog of catalogs) this.add(catalog);
  }

  add({ id, messages }: Catalog): void {
    getOrAdd(this.catalogs, id, () => new Map(messages.map((message) => [message.name, message])));
  }

  /** For a message that the ground makes itself, when it first does. */
  define(catalogId: string, name: string, make: () => MessageInfo): void {
    const messages = getOrAdd(this.catalogs, catalogId, () => new Map());
    getOrAdd(messages, name, make);
  }

  messageOf({ catalogId, name }: TelemetryEntry): MessageInfo | undefined {
    if (this.last?.catalogId === catalogId && this.last.message.name === name) return this.last.message;
    const message = this.catalogs.get(catalogId)?.get(name);
    this.last = message && { catalogId, message };
    return message;
  }
}
