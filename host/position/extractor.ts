/**
 * The one place that finds positions and log lines in entries, for the map, the terminal, the exports and
 * Foxglove. They come from fields with a role, from log entries, and from the bridge's MAVLink frames.
 */

import { isNumberField, type MessageInfo } from "../../shared/messages/catalog.js";
import type { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry, LogEntry, TelemetryEntry } from "../entries/entry.js";
import { mavlinkFrames } from "../mavlink/frames.js";
import { type MavlinkReport, readMavlinkReport } from "../mavlink/reports.js";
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
const NOTHING: readonly Extracted[] = [];

export type AircraftLine = Pick<LogEntry, "level" | "text" | "source" | "skipped"> & { timeMs: number };

export type Extracted =
  | { kind: "fix" | "home"; fix: Fix }
  /** The aircraft said that it does not know where it is. */
  | { kind: "no-fix"; timeMs: number }
  | { kind: "line"; line: AircraftLine };

type Role = Exclude<keyof Fix, "timeMs">;

const ROLES: readonly Role[] = ["latitude", "longitude", "altitude", "heading"];

interface RoleField {
  slot: number;
  name: string;
  unitSize: number;
}

interface Layout {
  roles: RoleField[];
  hasLatitude: boolean;
  hasMavlink: boolean;
}

const layouts = new WeakMap<MessageInfo, Layout>();

/** Give it every entry of a flight, in order. */
export class Extractor {
  /** The name of the aircraft that the entries are now of. */
  aircraft = "";
  /** The last sample to have each role, in the order of `ROLES`. */
  private recent: { entry: TelemetryEntry; field: RoleField }[] = [];
  private followed: { system: number; isRaw: boolean; timeMs: number } | undefined;

  constructor(private readonly catalogs: CatalogIndex) {}

  take(entry: Entry): readonly Extracted[] {
    if (entry.kind === "telemetry") return this.inSample(entry);
    if (entry.kind === "log") {
      const { sampleMs: timeMs, level, text, source, skipped } = entry;
      return [{ kind: "line", line: { timeMs, level, text, source, skipped } }];
    }
    if (entry.kind === "definitions") this.catalogs.add(entry.catalog);
    if (entry.kind === "aircraft" && (entry.aircraft.name ?? "") !== this.aircraft) {
      this.aircraft = entry.aircraft.name ?? "";
      this.recent = [];
      this.followed = undefined;
    }
    return NOTHING;
  }

  private inSample(entry: TelemetryEntry): readonly Extracted[] {
    const message = this.catalogs.messageOf(entry);
    if (!message) return NOTHING;
    const layout = layoutOf(message);
    if (layout.roles.length === 0 && !layout.hasMavlink) return NOTHING;
    // A position from a boot whose clock is unknown would pass for the newest, and mislead a search.
    if (!layout.hasMavlink) return entry.placed === false ? NOTHING : this.inFields(entry, layout);
    const reports = mavlinkFrames(message, entry.values).map(readMavlinkReport);
    if (entry.placed === false) {
      return reports.flatMap((report) =>
        report?.kind === "text" ? this.inReport(report, entry.sampleMs) : [],
      );
    }
    return [
      ...this.inFields(entry, layout),
      ...reports.flatMap((report) => (report ? this.inReport(report, entry.sampleMs) : [])),
    ];
  }

  private inFields(entry: TelemetryEntry, layout: Layout): readonly Extracted[] {
    for (const field of layout.roles) this.recent[field.slot] = { entry, field };
    if (!layout.hasLatitude) return NOTHING;
    const timeMs = entry.sampleMs;
    const fix = checkedFix({
      timeMs,
      latitude: this.recentValue("latitude", timeMs) ?? NaN,
      longitude: this.recentValue("longitude", timeMs) ?? NaN,
      altitude: this.recentValue("altitude", timeMs),
      heading: this.recentValue("heading", timeMs),
    });
    return [fix ? { kind: "fix", fix } : { kind: "no-fix", timeMs }];
  }

  private recentValue(role: Role, atMs: number): number | undefined {
    const known = this.recent[ROLES.indexOf(role)];
    if (!known || Math.abs(atMs - known.entry.sampleMs) > RECENT_MS) return undefined;
    const value = known.entry.values[known.field.name];
    return typeof value === "number" ? value * known.field.unitSize : undefined;
  }

  private inReport(report: MavlinkReport, timeMs: number): Extracted[] {
    if (report.kind === "text")
      return [{ kind: "line", line: { timeMs, level: report.level, text: report.text } }];
    const { followed } = this;
    const isFollowing = followed !== undefined && Math.abs(timeMs - followed.timeMs) <= RECENT_MS;
    // A flight controller also passes on the frames of other vehicles.
    if (isFollowing && report.system !== followed.system) return [];
    const fix = checkedFix({ ...report, timeMs });
    if (report.kind === "home") return fix ? [{ kind: "home", fix }] : [];
    if (isFollowing && report.isRaw !== followed.isRaw && (report.isRaw || !fix)) return [];
    if (!fix) return [{ kind: "no-fix", timeMs }];
    this.followed = { system: report.system, isRaw: report.isRaw, timeMs };
    return [{ kind: "fix", fix }];
  }
}

/** Whether a message may say where the aircraft is. */
export function mayHoldPosition(message: MessageInfo): boolean {
  const { hasLatitude, hasMavlink } = layoutOf(message);
  const isSampled = message.kind === "telemetry" || message.kind === "live";
  return isSampled && (hasMavlink || hasLatitude);
}

function layoutOf(message: MessageInfo): Layout {
  let layout = layouts.get(message);
  if (!layout) {
    layout = {
      roles: message.fields
        .filter(isNumberField)
        .flatMap(({ role, name, unit = "" }) =>
          role ? { slot: ROLES.indexOf(role), name, unitSize: UNIT_SIZES.get(unit) ?? 1 } : [],
        ),
      hasLatitude: message.fields.some((field) => isNumberField(field) && field.role === "latitude"),
      hasMavlink: message.fields.some((field) => field.type === "bytes" && field.format === "mavlink"),
    };
    layouts.set(message, layout);
  }
  return layout;
}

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
