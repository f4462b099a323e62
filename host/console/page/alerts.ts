import { levelOf } from "../../../shared/messages/catalog.js";
import type { PageState, View } from "./connection.js";
import { byId, el, setAttribute, setText } from "./dom.js";
import { unitOf, valueText } from "./format.js";

/** One line that is always there, so that no button moves under a finger when something goes wrong. */
export function alertsView(): View {
  const line = el("p");
  byId("alerts").append(line);
  return (state) => {
    const alerts = alertsOf(state);
    setText(line, alerts.join("  ·  ") || "No alarms");
    setAttribute(byId("alerts"), "data-level", alerts.length > 0 ? "alarm" : "ok");
  };
}

function alertsOf({ connected, status, messages, readings }: PageState): string[] {
  if (!connected)
    return ["This page has lost the station, and what it shows is old. It keeps trying to reconnect."];
  const alarms = messages.flatMap((message) =>
    message.fields.flatMap((field) => {
      const value = readings[message.name]?.values[field.name];
      if (levelOf(field, value) !== "alarm") return [];
      return `Alarm: ${message.name}.${field.name} ${valueText(field, value)} ${unitOf(field)}`.trim();
    }),
  );
  return [status?.why, status?.recording.problem, ...alarms].filter((text): text is string => Boolean(text));
}
