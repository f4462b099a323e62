/**
 * The definitions that a recording's telemetry needs. Where damage or another tool's filter took them, the
 * samples themselves stand in: they have every name and value, and lack only the units and limits.
 */

import type { Catalog, FieldInfo, MessageInfo } from "../../shared/messages/catalog.js";
import type { Entry, TelemetryEntry, Values } from "../entries/entry.js";
import { parseCatalog } from "../messages/parse.js";

const MAX_CATALOGS = 256;
const MAX_STAND_IN_MESSAGES = 256;

export class CatalogSet {
  /** A stand-in has no text. */
  private readonly byId = new Map<string, Catalog>();

  /** In order of first appearance. */
  get all(): Catalog[] {
    return [...this.byId.values()];
  }

  add(catalog: Catalog): void {
    if (!Array.isArray(catalog.messages) || (!catalog.text && this.byId.has(catalog.id))) return;
    if (this.byId.has(catalog.id) || this.byId.size < MAX_CATALOGS) this.byId.set(catalog.id, catalog);
  }

  addTexts(texts: readonly string[]): void {
    for (const text of texts) {
      if (text && !this.all.some((catalog) => catalog.text === text)) this.add(parseCatalog(text));
    }
  }

  see(entry: Entry): void {
    if (entry.kind === "definitions") this.add(entry.catalog);
    if (entry.kind !== "telemetry" || this.byId.get(entry.catalogId)?.text) return;
    this.add({ id: entry.catalogId, text: "", messages: [] });
    const messages = this.byId.get(entry.catalogId)?.messages;
    if (!messages || messages.length >= MAX_STAND_IN_MESSAGES) return;
    if (!messages.some(({ name }) => name === entry.name)) messages.push(standIn(entry, messages.length));
  }
}

function standIn({ name, id, values }: TelemetryEntry, index: number): MessageInfo {
  const fields = Object.entries(values).map(([field, value]) => fieldFor(field, value));
  return { name, kind: id ? "telemetry" : "live", index, hazardous: false, expiryMs: 0, fields };
}

function fieldFor(name: string, value: Values[string]): FieldInfo {
  if (Array.isArray(value)) return Object.assign(fieldFor(name, value[0]), { count: value.length });
  if (typeof value === "string") return { name, type: "string", maxBytes: value.length };
  if (typeof value === "boolean") return { name, type: "bool" };
  return { name, type: "f64", min: -Number.MAX_VALUE, max: Number.MAX_VALUE };
}
