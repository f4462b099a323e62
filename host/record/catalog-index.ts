import type { Catalog, MessageInfo } from "../../shared/messages/catalog.js";
import type { TelemetryEntry } from "./entry.js";

const MAX_CATALOGS = 256;

/** Finds the definition that decoded a sample. A flight has several when the aircraft was reflashed. */
export class CatalogIndex {
  private readonly catalogs = new Map<string, Map<string, MessageInfo>>();

  constructor(catalogs: Iterable<Catalog> = []) {
    for (const catalog of catalogs) this.add(catalog);
  }

  add(catalog: Catalog): void {
    if (this.catalogs.has(catalog.id)) return;
    this.catalogs.set(catalog.id, new Map(catalog.messages.map((message) => [message.name, message])));
    if (this.catalogs.size > MAX_CATALOGS) this.catalogs.delete(this.catalogs.keys().next().value as string);
  }

  messageOf({ catalogId, name }: TelemetryEntry): MessageInfo | undefined {
    return this.catalogs.get(catalogId)?.get(name);
  }
}
