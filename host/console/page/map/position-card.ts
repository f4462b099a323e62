/** The figures under the map. Once the position is old, it is the largest thing on the page: it finds the aircraft. */

import { ageText, clockText, UNKNOWN } from "../../../entries/value-text.js";
import type { Position } from "../../../flight/position-history.js";
import { bearingText, course, distanceText, type Place, placeText } from "../../../position/geo.js";
import { redraw, state } from "../connection.js";
import { button, byId, type Child, el, type Markup } from "../dom.js";
import { figureBox } from "../figures.js";
import { defined, isFixOld, isStale } from "../known.js";
import { showError } from "../toast.js";

const COPIED_MS = 2000;
/** Apple's devices do not know geo:. */
const IS_APPLE = /iPhone|iPad|Macintosh/.test(navigator.userAgent);

let copiedMs = -Infinity;

export function positionCard(): Markup {
  const { position } = state;
  const isOld = isFixOld();
  const content = position ? whereabouts(position, isOld) : [figures(), el("h2", "No fix yet")];
  return el("div.row", { id: "position", "data-old": isOld }, content);
}

function figures({ fix, home }: Partial<Position> = {}): Markup {
  // A flight controller's fixes are above sea level, and it gives its height above home apart.
  const { isBridged } = defined();
  const reading = state.readings.vehicle_height;
  const [label, metres] =
    isBridged && !isStale(reading)
      ? ["Above home", Number(reading.values.above_home)]
      : [isBridged ? "Above sea" : "Altitude", fix?.altitude];
  return el(
    "dl.figures",
    figureBox({ label: "To home", text: fix && home ? (wayText(fix, home) ?? "0 m") : UNKNOWN }),
    figureBox({ label, text: metres === undefined ? UNKNOWN : `${metres.toFixed(1)} m` }),
    figureBox({ label: "Fix age", text: fix ? ageText(state.nowMs - fix.timeMs) : UNKNOWN }),
  );
}

function whereabouts(position: Position, isOld: boolean): Child {
  const { fix, home, lost } = position;
  const [north, east] = placeText(fix).split(" ");
  const place = el("p.place", { id: "place" }, el("span", north), " ", el("span", east));
  const copy = button(performance.now() - copiedMs < COPIED_MS ? "Copied" : "Copy", copyPlace);
  if (!isOld) return [figures(position), place, el("div.tools", { key: "tools" }, copy)];

  const when = `${ageText(state.nowMs - fix.timeMs)} ago at ${clockText(fix.timeMs)}`;
  const way = wayText(home, fix);
  const datum = defined().isBridged ? " above sea level" : "";
  const altitude =
    fix.altitude === undefined ? "" : ` Altitude\u00a0${fix.altitude.toFixed(1)}\u00a0m${datum}.`;
  const link = (text: string, href: string): Markup =>
    el("a.button", { href, target: "_blank", rel: "noreferrer" }, text);
  const app = link("Map app", `${IS_APPLE ? "maps://" : `geo:${north}${east}`}?q=${north}${east}`);
  const web = link(
    "Web map",
    `https://www.openstreetmap.org/?mlat=${parseFloat(north)}&mlon=${east}&zoom=17`,
  );
  return [
    el("h2", `${lost ? "No fix. " : ""}Last position, ${when}`),
    place,
    el("p.way", `${way ? `From home: ${way}` : "At home"}.${altitude}`),
    el("div.tools", { key: "tools" }, copy, app, web),
  ];
}

/** None within a metre. */
function wayText(from: Place, to: Place): string | undefined {
  const { metres, bearing } = course(from, to);
  return metres < 1 ? undefined : `${distanceText(metres)} at ${bearingText(bearing)}`;
}

async function copyPlace(): Promise<void> {
  const place = byId("place");
  try {
    await navigator.clipboard.writeText(place.textContent ?? "");
  } catch {
    // A page that a phone opened over plain HTTP has no `navigator.clipboard`.
    getSelection()?.selectAllChildren(place);
    if (!document.execCommand("copy"))
      return showError("The browser would not copy it. It is selected: copy it by hand.");
  }
  copiedMs = performance.now();
  redraw();
}
