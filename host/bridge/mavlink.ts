import { mavlinkFrames } from "../messages/mavlink.js";
import type { CatalogIndex } from "../record/catalog-index.js";
import type { Entry } from "../record/entry.js";
import type { Station } from "../station/station.js";

const WARN_EVERY_MS = 10_000;

/** The MAVLink frames that an entry brings from the flight controller; none for most entries. */
export function downlinkFrames(entry: Entry, catalogs: CatalogIndex): Uint8Array[] {
  if (entry.kind !== "telemetry") return [];
  const message = catalogs.messageOf(entry);
  return message ? mavlinkFrames(message, entry.values) : [];
}

/** Passes datagrams to the flight controller, and says in the event log when they cannot go. */
export function createUplink(station: Station): (datagram: Uint8Array) => void {
  let dropped = 0;
  let warnedMs = -Infinity;
  return (datagram) => {
    try {
      if (station.sendMavlink(datagram)) return;
    } catch {
      // The station is starting or stopping. The datagram is dropped like any other that cannot go.
    }
    dropped++;
    if (station.nowMs() - warnedMs < WARN_EVERY_MS) return;
    warnedMs = station.nowMs();
    station.note(
      "warning",
      "mavlink-dropped",
      `MAVLink datagrams not sent up: ${dropped} so far. They must hold whole frames, and the aircraft must be connected, run the MAVLink bridge and keep up`,
    );
  };
}
