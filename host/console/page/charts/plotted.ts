/** Which fields are plotted, and on which chart. */

import {
  countOf,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
} from "../../../../shared/messages/catalog.js";
import { getOrAdd } from "../../../collections.js";
import { type Column, columnsOf, isCharted } from "../../../entries/charted.js";
import { unitOf } from "../../../entries/value-text.js";
import { MAX_SERIES_FIELDS } from "../../protocol.js";
import { onChange } from "../dom.js";
import { defined } from "../known.js";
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

let possible: ChartPlan[] = [];
let plans: ChartPlan[] = [];
let chosen: string[] = [];
let added = "";

/** Takes the fields chosen last time, as far as this aircraft has them; failing that, its first few. */
const define = onChange((messages: MessageInfo[]) => {
  possible = messages.flatMap(plansOf);
  const known = possible.flatMap(pathsOf);
  const recalled = (recall("fields") ?? "").split(",").filter((path) => known.includes(path));
  const first = messages.some(({ decoded }) => decoded === "instrument")
    ? INSTRUMENT_CHARTS
    : possible
        .filter((plan) => !isCoordinate(plan.fields[0]))
        .slice(0, DEFAULT_CHARTS)
        .flatMap((plan) => pathsOf(plan).slice(0, DEFAULT_TRACES));
  choose([]);
  for (const path of recalled.length > 0 ? recalled : first) choose([...chosen, path]);
});

export function chartPlans(): ChartPlan[] {
  define(defined().sampled);
  return plans;
}

export function isPlotted(path: string): boolean {
  return chosen.includes(path);
}

export function togglePlotted(path: string): void {
  added = path;
  if (!choose(isPlotted(path) ? chosen.filter((each) => each !== path) : [...chosen, path]))
    showError(`At most ${MAX_SERIES_FIELDS} values can be plotted at once.`);
  remember("fields", chosen.join(","));
}

/** Which of the plans has the value that the user has just chosen, or -1. It is given once. */
export function takeAdded(): number {
  const index = plans.findIndex((plan) => pathsOf(plan).includes(added));
  added = "";
  return index;
}

/** False if there is no room for them all. */
function choose(paths: string[]): boolean {
  const wanted = possible
    .map(({ message, fields }) => ({
      message,
      fields: fields.filter(({ name }) => paths.includes(`${message.name}.${name}`)),
    }))
    .filter(({ fields }) => fields.length > 0);
  if (wanted.flatMap(tracesOf).length > MAX_SERIES_FIELDS) return false;
  [chosen, plans] = [paths, wanted];
  return true;
}

function plansOf(message: MessageInfo): ChartPlan[] {
  const byAxis = new Map<string, ChartPlan>();
  for (const field of message.fields.filter(isCharted)) {
    // The sign keeps a heading of 0 to 360 degrees from flattening roll and pitch.
    const shares = isNumberField(field) && field.unit && !countOf(field) && !isCoordinate(field);
    const axis = shares ? `${unitOf(field)} ${field.min < 0}` : field.name;
    getOrAdd(byAxis, axis, () => ({ message, fields: [] })).fields.push(field);
  }
  return [...byAxis.values()];
}

/** The name of the theme's colour for a field. */
export function colourOf({ fields }: MessageInfo, { field, element = 0 }: Omit<Column, "name">): string {
  const index = fields.findIndex(({ name }) => name === field.name);
  const column = fields.slice(0, index).reduce((sum, each) => sum + (countOf(each) ?? 1), element);
  return `trace-${column % TRACE_COLOURS}`;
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
