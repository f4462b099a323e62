import { mavlinkFrames } from "../messages/mavlink.js";
import type { CatalogIndex } from "../record/catalog-index.js";
import type { Entry } from "../record/entry.js";

/** The MAVLink frames that an entry brings from the flight controller; none for most entries. */
export function downlinkFrames(entry: Entry, catalogs: CatalogIndex): Uint8Array[] {
  if (entry.kind !== "telemetry") return [];
  const message = catalogs.messageOf(entry);
  return message ? mavlinkFrames(message, entry.values) : [];
}
