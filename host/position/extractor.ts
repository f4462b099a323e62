/**
 * The one place that finds positions and log lines in entries, for the map, the terminal, the exports and
 * Foxglove. They come from fields with a role, from log entries, and from the bridge's MAVLink frames.
 */

import { isNumberField, type MessageInfo } from "../../shared/messages/catalog.js";
import { memoised } from "../collections.js";
import type { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry, LogEntry, TelemetryEntry } from "../entries/entry.js";
import { type Decoded, MavlinkDecoder } from "../mavlink/decoder.js";
import { isMavlink } from "../mavlink/frames.js";
import { type Fix, longitudeNear, RADIANS_PER_DEGREE } from "./geo.js";

/** An altitude or heading from another message is used for this long, and so is a better source of fixes. */
const RECENT_MS = 5000;
/** Degrees or metres in one of a field's units. Any other unit is taken for those themselves. */
const UNIT_SIZES = new Map([
  ["rad", 1 / RADIANS_PER_DEGREE],
  ["ft", 0.3048],
  ["km", 1000],
  ["cm", 0.01],
  ["mm", 0.001],
]);
const MAVLINK_SOURCES = new Set([
  "HEARTBEAT",
  "GPS_RAW_INT",
  "GLOBAL_POSITION_INT",
  "HOME_POSITION",
  "STATUSTEXT",
]);
const UNKNOWN_HEADING = 0xffff;
const NOTHING: readonly Extracted[] = [];

export type AircraftLine = Pick<LogEntry, "level" | "text" | "source" | "skipped"> & { timeMs: number };

export type Extracted =
  | { kind: "fix" | "home"; fix: Fix }
  /** A fix that has gone ahead of a backlog. It is no part of the track, which gets it in its turn. */
  | { kind: "present"; fix: Fix }
  /** The aircraft said that it does not know where it is. */
  | { kind: "no-fix"; timeMs: number }
  | { kind: "line"; line: AircraftLine };

type Role = Exclude<keyof Fix, "timeMs">;

interface RoleField {
  role: Role;
  name: string;
  unitSize: number;
}

/** Give it every entry of a flight, in order. */
export class Extractor {
  /** The name of the aircraft that the entries are now of. */
  aircraft = "";
  /** The last sample to have each role. */
  private readonly recent = new Map<Role, { entry: TelemetryEntry; field: RoleField }>();
  /** The source of the last fix: the receiver's own reading, or the autopilot's estimate. */
  private followed: { isRaw: boolean; timeMs: number } | undefined;
  private rawFix: Fix | undefined;
  /** Follows the samples of the present, which are out of order with the rest. */
  private ahead: Extractor | undefined;
  private readonly decoder: MavlinkDecoder;

  constructor(private readonly catalogs: CatalogIndex) {
    this.decoder = new MavlinkDecoder(catalogs, MAVLINK_SOURCES);
  }

  /** It reads frames itself, and passes over the entries that were decoded from them. */
  take(entry: Entry): readonly Extracted[] {
    if (entry.decoded) return NOTHING;
    if (entry.kind === "telemetry") return entry.present ? this.inPresent(entry) : this.inSample(entry);
    if (entry.kind === "log") return [lineIn(entry)];
    // It adds any definitions to the catalogs.
    this.decoder.take(entry);
    if (entry.kind === "aircraft" && (entry.aircraft.name ?? "") !== this.aircraft) {
      this.aircraft = entry.aircraft.name ?? "";
      this.recent.clear();
      this.followed = this.rawFix = this.ahead = undefined;
    }
    return NOTHING;
  }

  private inPresent(sample: TelemetryEntry): Extracted[] {
    this.ahead ??= new Extractor(this.catalogs);
    return this.ahead
      .inSample({ ...sample, present: undefined })
      .filter(({ kind }) => kind !== "line")
      .map((found) => (found.kind === "fix" ? { kind: "present", fix: found.fix } : found));
  }

  private inSample(entry: TelemetryEntry): readonly Extracted[] {
    const message = this.catalogs.messageOf(entry);
    if (!message) return NOTHING;
    const { roles, hasLatitude, hasMavlink } = positionFieldsOf(message);
    // A position from a boot whose clock is unknown would pass for the newest, and mislead a search.
    const isPlaced = entry.placed !== false;
    if (isPlaced) for (const field of roles) this.recent.set(field.role, { entry, field });
    const own = isPlaced && hasLatitude ? [this.recentFix(entry.sampleMs)] : NOTHING;
    return hasMavlink ? [...own, ...this.decoder.take(entry).flatMap((each) => this.inDecoded(each))] : own;
  }

  private recentFix(timeMs: number): Extracted {
    const fix = checkedFix({
      timeMs,
      latitude: this.recentValue("latitude", timeMs) ?? NaN,
      longitude: this.recentValue("longitude", timeMs) ?? NaN,
      altitude: this.recentValue("altitude", timeMs),
      heading: this.recentValue("heading", timeMs),
    });
    return fix ? { kind: "fix", fix } : { kind: "no-fix", timeMs };
  }

  private recentValue(role: Role, atMs: number): number | undefined {
    const known = this.recent.get(role);
    if (!known || Math.abs(atMs - known.entry.sampleMs) > RECENT_MS) return undefined;
    const value = known.entry.values[known.field.name];
    return typeof value === "number" ? value * known.field.unitSize : undefined;
  }

  /** Only the vehicle's messages have these names. Every altitude is above sea level. */
  private inDecoded(entry: Decoded): Extracted[] {
    if (entry.kind === "log") return [lineIn(entry)];
    if (entry.kind !== "telemetry" || entry.placed === false) return [];
    const { name, values, sampleMs: timeMs } = entry;
    const fixOf = (...[north, east, up, heading]: unknown[]): Fix | undefined =>
      checkedFix({
        timeMs,
        latitude: Number(north) / 1e7,
        longitude: Number(east) / 1e7,
        altitude: Number(up) / 1000,
        heading: heading === undefined || heading === UNKNOWN_HEADING ? undefined : Number(heading) / 100,
      });
    if (name === "HOME_POSITION") {
      const fix = fixOf(values.latitude, values.longitude, values.altitude);
      return fix ? [{ kind: "home", fix }] : [];
    }
    const isRaw = name === "GPS_RAW_INT";
    if (!isRaw && name !== "GLOBAL_POSITION_INT") return [];
    // A receiver without a fix repeats its last position, or a guess.
    const isGuess = isRaw && /NO_(GPS|FIX)$/.test(`${values.fix_type}`);
    const fix = isGuess
      ? undefined
      : fixOf(values.lat, values.lon, values.alt, isRaw ? values.cog : values.hdg);
    const isRecent = (earlier?: { timeMs: number }): boolean =>
      !!earlier && Math.abs(timeMs - earlier.timeMs) <= RECENT_MS;
    if (isRaw) this.rawFix = fix;
    // Until it has a home, ArduPilot gives its height above where it was switched on in both fields.
    else if (fix && values.alt === values.relative_alt)
      fix.altitude = isRecent(this.rawFix) ? this.rawFix?.altitude : undefined;
    if (isRecent(this.followed) && isRaw !== this.followed?.isRaw && (isRaw || !fix)) return [];
    if (!fix) return [{ kind: "no-fix", timeMs }];
    this.followed = { isRaw, timeMs };
    return [{ kind: "fix", fix }];
  }
}

function lineIn({ sampleMs: timeMs, level, text, source, skipped }: LogEntry): Extracted {
  return { kind: "line", line: { timeMs, level, text, source, skipped } };
}

/** Whether a message may say where the aircraft is. */
export function mayHoldPosition(message: MessageInfo): boolean {
  const { hasLatitude, hasMavlink } = positionFieldsOf(message);
  const isSampled = message.kind === "telemetry" || message.kind === "live";
  return isSampled && (hasMavlink || hasLatitude);
}

const positionFieldsOf = memoised(({ fields }: MessageInfo) => {
  const roles = fields
    .filter(isNumberField)
    .flatMap(({ role, name, unit = "" }) =>
      role ? { role, name, unitSize: UNIT_SIZES.get(unit) ?? 1 } : [],
    );
  const hasLatitude = roles.some(({ role }) => role === "latitude");
  return { roles, hasLatitude, hasMavlink: fields.some(isMavlink) };
});

/** Receivers without a fix report 0, 0, where nobody flies. */
function checkedFix({ timeMs, latitude, longitude, altitude, heading }: Fix): Fix | undefined {
  const isOnEarth = Math.abs(latitude) <= 90 && Math.abs(longitude) <= 360;
  if (!isOnEarth || (latitude === 0 && longitude === 0)) return undefined;
  return {
    timeMs,
    latitude,
    longitude: longitudeNear(longitude, 0),
    altitude,
    heading: heading === undefined ? undefined : longitudeNear(heading, 180),
  };
}
