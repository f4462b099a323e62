/** Which fields are plotted, and on which chart. */

import { type FieldInfo, isNumberField, type MessageInfo } from "../../../../shared/messages/catalog.js";
import { isCharted } from "../../charted.js";
import { MAX_SERIES_FIELDS } from "../../protocol.js";
import { unitOf } from "../format.js";
import { recall, remember } from "../preferences.js";
import { showError } from "../toast.js";

const TRACE_COLOURS = 8;
const DEFAULT_CHARTS = 3;
const DEFAULT_TRACES = 4;

/** Fields of one message that can share an axis. */
export interface ChartPlan {
  message: MessageInfo;
  fields: FieldInfo[];
}

export function sampledMessages(messages: readonly MessageInfo[]): MessageInfo[] {
  return messages.filter((message) => message.kind === "telemetry" || message.kind === "live");
}

/** The name of the theme's colour for a field. */
export function colourOf(message: MessageInfo, field: FieldInfo): string {
  return `trace-${message.fields.findIndex((each) => each.name === field.name) % TRACE_COLOURS}`;
}

export function pathsOf({ message, fields }: ChartPlan): string[] {
  return fields.map((field) => `${message.name}.${field.name}`);
}

export class Selection {
  plans: ChartPlan[] = [];
  private possible: ChartPlan[] = [];
  private chosen = new Set<string>();

  /** Takes the fields chosen last time, as far as this aircraft has them; failing that, its first few. */
  define(messages: readonly MessageInfo[]): void {
    this.possible = sampledMessages(messages).flatMap(plansOf);
    const known = this.possible.flatMap(pathsOf);
    const recalled = (recall("fields") ?? "").split(",").filter((path) => known.includes(path));
    const first = this.possible
      .slice(0, DEFAULT_CHARTS)
      .flatMap((plan) => pathsOf(plan).slice(0, DEFAULT_TRACES));
    this.chosen = new Set(recalled.length > 0 ? recalled : first);
    this.plan();
  }

  has(path: string): boolean {
    return this.chosen.has(path);
  }

  toggle(path: string): void {
    if (!this.chosen.delete(path)) {
      if (this.chosen.size < MAX_SERIES_FIELDS) this.chosen.add(path);
      else showError(`At most ${MAX_SERIES_FIELDS} fields can be plotted at once.`);
    }
    remember("fields", [...this.chosen].join(","));
    this.plan();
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
    const axis = isNumberField(field) && field.unit ? `${unitOf(field)} ${field.min < 0}` : field.name;
    byAxis.set(axis, [...(byAxis.get(axis) ?? []), field]);
  }
  return [...byAxis.values()].map((fields) => ({ message, fields }));
}
