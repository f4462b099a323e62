/** An attitude indicator, for an aircraft that reports `roll` and `pitch` as angles. */

import type { MessageInfo } from "../../../shared/messages/catalog.js";
import { unitOf } from "../../entries/value-text.js";
import { state } from "./connection.js";
import { el, render } from "./dom.js";
import { defined, isStale } from "./known.js";

const UNITS_PER_DEGREE = 2;
const DEGREES_PER_UNIT = new Map(Object.entries({ deg: 1, "°": 1, rad: 180 / Math.PI }));

const [SKY, EARTH] = ["#2a7fd4", "#7c5329"];
const PICTURE = {
  viewBox: "-130 -52 260 104",
  preserveAspectRatio: "xMidYMid slice",
  role: "img",
  "aria-label": "Attitude",
};
const WINGS = el("path.wings", { d: "M-62 0h40l8 9M62 0h-40l-8 9M-1 0h2" });
const LADDER = [-30, -20, -10, 10, 20, 30].map((degrees) => {
  const half = degrees % 20 === 0 ? 24 : 13;
  return `M${-half} ${-degrees * UNITS_PER_DEGREE}h${2 * half}`;
});
const WORLD = [
  el("rect", { x: -600, y: -600, width: 1200, height: 600, fill: SKY }),
  el("rect", { x: -600, y: 0, width: 1200, height: 600, fill: EARTH }),
  ["M-600 0h1200", ...LADDER].map((d) => el("path", { d, stroke: "#fff", "stroke-width": 1.5 })),
];

export function showHorizon(): void {
  const source = defined().sampled.find((each) => scaleOf(each, "roll") && scaleOf(each, "pitch"));
  render("horizon", { hidden: !source });
  if (!source) return;
  const reading = state.readings[source.name];
  const degrees = (name: string): number => (Number(reading?.values[name]) || 0) * scaleOf(source, name);
  const pitch = Math.min(Math.max(degrees("pitch"), -90), 90);
  const transform = `rotate(${-degrees("roll")}) translate(0 ${pitch * UNITS_PER_DEGREE})`;
  // A missing angle must not pass for level flight.
  const isMissing = reading?.values.roll === null || reading?.values.pitch === null;
  const isOld = isMissing || isStale(reading);
  const flag = isOld && el("text", { y: -26 }, isMissing ? "NO VALUE" : "STALE");
  render("horizon", { "data-stale": isOld }, el("svg", PICTURE, el("g", { transform }, WORLD), WINGS, flag));
}

/** Degrees in one of the field's units, or 0 if there is no such angle. */
function scaleOf(message: MessageInfo, name: string): number {
  const field = message.fields.find((each) => each.name === name);
  return (field && DEGREES_PER_UNIT.get(unitOf(field))) ?? 0;
}
