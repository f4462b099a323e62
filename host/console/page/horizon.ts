/** An attitude indicator, for an aircraft that reports `roll` and `pitch` as angles. */

import type { MessageInfo } from "../../../shared/messages/catalog.js";
import { unitOf } from "../../entries/value-text.js";
import { sampledMessages } from "./charts/selection.js";
import type { View } from "./connection.js";
import { isStale } from "./connection.js";
import { byId, setAttribute, setText, svg } from "./dom.js";

const UNITS_PER_DEGREE = 2;
const DEGREES_PER_UNIT = new Map([
  ["deg", 1],
  ["°", 1],
  ["rad", 180 / Math.PI],
]);

export function horizonView(): View {
  const ladder = [-30, -20, -10, 10, 20, 30].map((degrees) => {
    const half = degrees % 20 === 0 ? 24 : 13;
    return svg("path", { class: "mark", d: `M${-half} ${-degrees * UNITS_PER_DEGREE}h${2 * half}` });
  });
  const world = svg(
    "g",
    {},
    svg("rect", { class: "sky", x: -600, y: -600, width: 1200, height: 600 }),
    svg("rect", { class: "earth", x: -600, y: 0, width: 1200, height: 600 }),
    svg("path", { class: "mark", d: "M-600 0h1200" }),
    ...ladder,
  );
  const wings = svg("path", { class: "wings", d: "M-62 0h40l8 9M62 0h-40l-8 9M-1 0h2" });
  const flag = svg("text", { y: -26 }, "STALE");
  const picture = { viewBox: "-130 -52 260 104", preserveAspectRatio: "xMidYMid slice" };
  const container = byId("horizon");
  container.append(svg("svg", { ...picture, role: "img", "aria-label": "Attitude" }, world, wings, flag));

  return (state) => {
    const source = sampledMessages(state.messages).find(
      (each) => scaleOf(each, "roll") && scaleOf(each, "pitch"),
    );
    container.hidden = !source;
    if (!source) return;
    const reading = state.readings[source.name];
    const degrees = (name: string): number => (Number(reading?.values[name]) || 0) * scaleOf(source, name);
    const pitch = Math.min(Math.max(degrees("pitch"), -90), 90);
    setAttribute(world, "transform", `rotate(${-degrees("roll")}) translate(0 ${pitch * UNITS_PER_DEGREE})`);
    // A missing angle must not pass for level flight.
    const isMissing = reading?.values.roll === null || reading?.values.pitch === null;
    setAttribute(container, "data-stale", isMissing || isStale(reading, state));
    setText(flag, isMissing ? "NO VALUE" : "STALE");
  };
}

/** Degrees in one of the field's units, or 0 if there is no such angle. */
function scaleOf(message: MessageInfo, name: string): number {
  const field = message.fields.find((each) => each.name === name);
  return (field && DEGREES_PER_UNIT.get(unitOf(field))) ?? 0;
}
