import type { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry } from "../entries/entry.js";
import { mavlinkFrames } from "./frames.js";

/** The MAVLink frames that an entry brings from the flight controller; none for most entries. */
export function downlinkFrames(entry: Entry, catalogs: CatalogIndex): Uint8Array[] {
  if (entry.kind !== "telemetry") return [];
  const message = catalogs.messageOf(entry);
  return message ? mavlinkFrames(message, entry.values) : [];
}
