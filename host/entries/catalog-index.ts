import type { Catalog, MessageInfo } from "../../shared/messages/catalog.js";
import type { TelemetryEntry } from "./entry.js";

const MAX_CATALOGS = 256;

/** Finds the definition that decoded a sample. A flight has several when the aircraft was reflashed. */
export class CatalogIndex {
  private readonly catalogs = new Map<string, Map<string, MessageInfo>>();

  /** Several readers ask about each sample, and the next is often of the same message. */
  private last: { catalogId: string; message: MessageInfo } | undefined;

  constructor(catalogs: Iterable<Catalog> = []) {
    for (const catalog of catalogs) this.add(catalog);
  }

  add(catalog: Catalog): void {
    if (this.catalogs.has(catalog.id)) return;
    this.catalogs.set(catalog.id, new Map(catalog.messages.map((message) => [message.name, message])));
    if (this.catalogs.size > MAX_CATALOGS) this.catalogs.delete(this.catalogs.keys().next().value as string);
  }

  /** For a message that the ground makes itself, when it first does. */
  define(catalogId: string, name: string, make: () => MessageInfo): void {
    const messages = this.catalogs.get(catalogId) ?? new Map<string, MessageInfo>();
    if (!messages.has(name)) this.catalogs.set(catalogId, messages.set(name, make()));
  }

  messageOf({ catalogId, name }: TelemetryEntry): MessageInfo | undefined {
    if (this.last?.catalogId === catalogId && this.last.message.name === name) return this.last.message;
    const message = this.catalogs.get(catalogId)?.get(name);
    this.last = message && { catalogId, message };
    return message;
  }
}
