/** The figures under the map. Once the position is old, it is the largest thing on the page: it finds the aircraft. */

import { ageText, clockText, UNKNOWN } from "../../../entries/value-text.js";
import { turnDelayMs } from "../../../flight/staleness.js";
import { bearingText, course, distanceText, placeText } from "../../../position/geo.js";
import type { PageState, View } from "../connection.js";
import { isStale } from "../connection.js";
import type { Widget } from "../dom.js";
import { button, el, figureBox, setAttribute, setText } from "../dom.js";
import { showError } from "../toast.js";

const COPIED_MS = 2000;

export function isFixOld({ position, connected, status, nowMs }: PageState): boolean {
  if (!position) return false;
  if (!connected || position.lost || status?.state === "down" || status?.state === "no-port") return true;
  return nowMs - position.fix.timeMs > position.patienceMs + turnDelayMs(status);
}

export function positionCard(): Widget<PageState> {
  const figures = ["To home", "Altitude", "Fix age"].map(figureBox);
  const list = el("dl", { class: "figures" }, ...figures.map(({ element }) => element));
  const heading = el("h2");
  const [latitude, longitude] = [el("span"), el("span")];
  const place = el("p", { class: "place" }, latitude, " ", longitude);
  const way = el("p", { class: "way" });
  const outside = { class: "button", target: "_blank", rel: "noreferrer" };
  const [app, web] = [el("a", outside, "Map app"), el("a", outside, "Web map")];
  const copy = button("Copy", async () => {
    if (!(await copyFrom(place)))
      return showError("The browser would not copy it. It is selected: copy it by hand.");
    setText(copy, "Copied");
    window.setTimeout(() => setText(copy, "Copy"), COPIED_MS);
  });
  const tools = el("div", { class: "tools" }, copy, app, web);
  const element = el("div", { id: "position", class: "row" }, list, heading, place, way, tools);

  const show: View = (state) => {
    const { position, nowMs } = state;
    const isOld = isFixOld(state);
    setAttribute(element, "data-old", isOld);
    tools.hidden = place.hidden = !position;
    heading.hidden = position !== null && !isOld;
    way.hidden = app.hidden = web.hidden = !isOld;
    list.hidden = isOld;
    // A flight controller's fixes are above sea level, and it gives its height above home apart.
    const isBridged = state.messages.some(({ decoded }) => decoded);
    const reading = state.readings.vehicle_height;
    const height =
      isBridged && !isStale(reading, state) ? `${Number(reading.values.above_home).toFixed(1)} m` : undefined;
    setText(figures[1].term, height ? "Above home" : isBridged ? "Above sea" : "Altitude");
    if (!position) {
      setText(heading, "No fix yet");
      for (const { cell } of figures) setText(cell, UNKNOWN);
      setText(figures[1].cell, height ?? UNKNOWN);
      return;
    }
    const { fix, home } = position;
    const [back, out] = [course(fix, home), course(home, fix)];
    const isAway = back.metres >= 1;
    const altitude = fix.altitude === undefined ? undefined : `${fix.altitude.toFixed(1)} m`;
    const age = ageText(nowMs - fix.timeMs);
    const homeward = isAway ? `${distanceText(back.metres)} at ${bearingText(back.bearing)}` : "0 m";
    const texts = [homeward, height ?? altitude ?? UNKNOWN, age];
    for (const [at, { cell }] of figures.entries()) setText(cell, texts[at]);

    const [north, east] = placeText(fix).split(" ");
    setText(latitude, north);
    setText(longitude, east);
    setText(
      heading,
      `${position.lost ? "No fix. " : ""}Last position, ${age} ago at ${clockText(fix.timeMs)}`,
    );
    const where = isAway
      ? `From home: ${distanceText(out.metres)} at ${bearingText(out.bearing)}`
      : "At home";
    setText(
      way,
      altitude
        ? `${where}. Altitude\u00a0${altitude.replace(" ", "\u00a0")}${isBridged ? " above sea level" : ""}.`
        : `${where}.`,
    );
    // Apple's devices do not know geo:.
    const isApple = /iPhone|iPad|Macintosh/.test(navigator.userAgent);
    setAttribute(
      app,
      "href",
      isApple ? `maps://?q=${north}${east}` : `geo:${north}${east}?q=${north}${east}`,
    );
    setAttribute(
      web,
      "href",
      `https://www.openstreetmap.org/?mlat=${parseFloat(north)}&mlon=${east}&zoom=17`,
    );
  };
  return { element, show };
}

/** A page that a phone opened over plain HTTP has no `navigator.clipboard`. */
async function copyFrom(element: HTMLElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(element.textContent ?? "");
    return true;
  } catch {
    getSelection()?.selectAllChildren(element);
    return document.execCommand("copy");
  }
}
