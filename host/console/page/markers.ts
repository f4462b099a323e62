/** One key or tap notes the moment at once. Its text can follow, and is never asked for: the pilot is flying. */

import { MAX_MARKER_LENGTH } from "../../entries/entry.js";
import { clockText } from "../../entries/value-text.js";
import type { Marker } from "../../flight/state.js";
import { post, request, state } from "./connection.js";
import { button, type Child, create, el, isTyping, render } from "./dom.js";
import { logList } from "./log-list.js";
import { showError } from "./toast.js";

/** The offer to add a text goes away by itself after this long, unless something has been typed. */
const OFFER_MS = 15_000;

const input = create("input", {
  type: "text",
  maxlength: MAX_MARKER_LENGTH,
  "aria-label": "Marker text",
  onblur: save,
  onkeydown: (event) => event.key === "Escape" && close(),
});
/** The marker that the form is about, with the text that the station has been given. */
let edited: (Marker & { offeredMs: number }) | undefined;
let lastSent: Promise<unknown> = Promise.resolve();

const showList = logList("marker-list", (marker: Marker) => ({
  timeMs: marker.atMs,
  text: marker.text,
  after: state.replay
    ? button("Go there", () => post("api/replay", { positionMs: marker.atMs }))
    : !state.readOnly && button("Rename", () => edit(marker, true)),
}));

export function showMarkers(): void {
  showList(state.markers);
  const isIdle = document.activeElement !== input || input.value === "";
  if (edited && isIdle && performance.now() - edited.offeredMs > OFFER_MS) close();
}

export function markButton(): Child {
  const attributes = { title: "Note this moment (M)", "aria-keyshortcuts": "M", disabled: !state.connected };
  // A phone's keyboard would cover the screen.
  return !state.readOnly && button("Mark", () => mark(byKeyboard()), attributes);
}

function mark(canType: boolean): void {
  if (!state || state.readOnly) return;
  // The moment is the one on the screen, however long the request takes.
  const atMs = state.nowMs;
  const marker = state.markers.find((each) => each.atMs === atMs) ?? { atMs, text: "" };
  // The keys of a page that has the sticks go on steering.
  edit(marker, canType && state.pilot !== "you");
  send({ atMs });
}

function edit(marker: Marker, takesKeys: boolean): void {
  save();
  edited = { ...(edited?.atMs === marker.atMs ? edited : marker), offeredMs: performance.now() };
  input.value = edited.text;
  input.placeholder = takesKeys || !byKeyboard() ? "Add a text" : "Enter adds a text";
  const onsubmit = (): void => {
    save();
    close();
  };
  const caption = el("span", `Marked ${clockText(marker.atMs)}`);
  render("marker", { hidden: false, onsubmit }, caption, input, el("button", "Save"));
  if (takesKeys) input.focus();
}

function save(): void {
  if (!edited || input.value.trim() === edited.text) return;
  edited.text = input.value.trim();
  send({ atMs: edited.atMs, text: edited.text });
}

function close(): void {
  edited = undefined;
  input.blur();
  render("marker", { hidden: true });
}

/** In order, so that a marker's text never comes before the marker. */
function send(marker: Partial<Marker>): void {
  lastSent = lastSent
    .then(() => request("api/markers", marker))
    .catch(({ message }: Error) =>
      showError(`Not marked${marker.text ? ` "${marker.text}"` : ""}: ${message}`),
    );
}

function byKeyboard(): boolean {
  return matchMedia("(pointer: fine)").matches;
}

window.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const isMark = event.key.toLowerCase() === "m";
  if (event.repeat && isMark && input.value === "" && event.target === input) event.preventDefault();
  if (event.repeat || isTyping() || document.querySelector("dialog")) return;
  if (isMark) mark(true);
  else if (event.key === "Enter" && edited) input.focus();
  else return;
  event.preventDefault();
});
