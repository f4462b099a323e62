/** Which fields are plotted, and on which chart. */

import {
  countOf,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
} from "../../../../shared/messages/catalog.js";
import { type Column, columnsOf, isCharted } from "../../../entries/charted.js";
import { unitOf } from "../../../entries/value-text.js";
import { MAX_SERIES_FIELDS } from "../../protocol.js";
import { recall, remember } from "../preferences.js";
import { showError } from "../toast.js";

const TRACE_COLOURS = 8;
const DEFAULT_CHARTS = 3;
const DEFAULT_TRACES = 4;
const INSTRUMENT_CHARTS = [
  "vehicle_height.above_home",
  "vehicle_battery.voltage",
  "vehicle_speed.groundspeed",
];
/** Of a longer array, only so many are plotted. */
const MOST_ELEMENTS = 16;
/** For an aircraft that gives its position no roles. */
const COORDINATE_NAME = /^(gps_?)?(lat|latitude|lon|lng|long|longitude)$/i;

/** Fields of one message that can share an axis. */
export interface ChartPlan {
  message: MessageInfo;
  fields: FieldInfo[];
}

export function sampledMessages(messages: readonly MessageInfo[]): MessageInfo[] {
  return messages.filter((message) => message.kind === "telemetry" || message.kind === "live");
}

/** The name of the theme's colour for a field. */
export function colourOf(message: MessageInfo, { field, element = 0 }: Omit<Column, "name">): string {
  const before = message.fields.slice(
    0,
    message.fields.findIndex(({ name }) => name === field.name),
  );
  return `trace-${before.reduce((sum, each) => sum + (countOf(each) ?? 1), element) % TRACE_COLOURS}`;
}

export function tracesOf({ fields }: ChartPlan): Column[] {
  return fields.flatMap((field) => columnsOf(field).slice(0, MOST_ELEMENTS));
}

/** As the server names the traces. */
export function tracePathsOf(plan: ChartPlan): string[] {
  return tracesOf(plan).map(({ name }) => `${plan.message.name}.${name}`);
}

function pathsOf({ message, fields }: ChartPlan): string[] {
  return fields.map((field) => `${message.name}.${field.name}`);
}

/** A chart of latitude tells little, where there is a map. */
function isCoordinate(field: FieldInfo): boolean {
  const role = isNumberField(field) && field.role;
  return role === "latitude" || role === "longitude" || COORDINATE_NAME.test(field.name);
}

export class Selection {
  plans: ChartPlan[] = [];
  private possible: ChartPlan[] = [];
  private readonly chosen = new Set<string>();
  private added = "";

  /** Takes the fields chosen last time, as far as this aircraft has them; failing that, its first few. */
  define(messages: readonly MessageInfo[]): void {
    this.possible = sampledMessages(messages).flatMap(plansOf);
    const known = this.possible.flatMap(pathsOf);
    const recalled = (recall("fields") ?? "").split(",").filter((path) => known.includes(path));
    const first = messages.some(({ decoded }) => decoded === "instrument")
      ? INSTRUMENT_CHARTS
      : this.possible
          .filter((plan) => !isCoordinate(plan.fields[0]))
          .slice(0, DEFAULT_CHARTS)
          .flatMap((plan) => pathsOf(plan).slice(0, DEFAULT_TRACES));
    this.chosen.clear();
    this.plan();
    for (const path of recalled.length > 0 ? recalled : first) this.choose(path);
  }

  has(path: string): boolean {
    return this.chosen.has(path);
  }

  /** The chart of the value that the user has just chosen. It is given once. */
  takeAdded(): ChartPlan | undefined {
    const { added } = this;
    this.added = "";
    return this.plans.find((plan) => pathsOf(plan).includes(added));
  }

  toggle(path: string): void {
    this.added = path;
    if (this.chosen.delete(path)) this.plan();
    else if (!this.choose(path)) showError(`At most ${MAX_SERIES_FIELDS} values can be plotted at once.`);
    remember("fields", [...this.chosen].join(","));
  }

  /** False if there is no room for it. */
  private choose(path: string): boolean {
    this.chosen.add(path);
    this.plan();
    if (this.plans.flatMap(tracesOf).length <= MAX_SERIES_FIELDS) return true;
    this.chosen.delete(path);
    this.plan();
    return false;
  }

  private plan(): void {
    this.plans = this.possible
      .map(({ message, fields }) => ({
        message,
        fields: fields.filter((field) => this.has(`${message.name}.${field.name}`)),
      }))
      .filter((plan) => plan.fields.length > 0);
  }
}

function plansOf(message: MessageInfo): ChartPlan[] {
  const byAxis = new Map<string, FieldInfo[]>();
  for (const field of message.fields.filter(isCharted)) {
    // The sign keeps a heading of 0 to 360 degrees from flattening roll and pitch.
    const shares = isNumberField(field) && field.unit && !countOf(field) && !isCoordinate(field);
    const axis = shares ? `${unitOf(field)} ${field.min < 0}` : field.name;
    byAxis.set(axis, [...(byAxis.get(axis) ?? []), field]);
  }
  return [...byAxis.values()].map((fields) => ({ message, fields }));
}
