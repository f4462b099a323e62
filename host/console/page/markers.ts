/** One key or tap notes the moment at once. Its text can follow, and is never asked for: the pilot is flying. */

import { MAX_MARKER_LENGTH } from "../../entries/entry.js";
import { clockText } from "../../entries/value-text.js";
import type { Marker } from "../../flight/state.js";
import { type PageState, post, request, type View } from "./connection.js";
import { button, byId, el, isTyping, onChange, setText } from "./dom.js";
import { logLine, logList } from "./log-list.js";
import { showError } from "./toast.js";

/** The offer to add a text goes away by itself after this long, unless something has been typed. */
const OFFER_MS = 15_000;

export function markersView(): View {
  const caption = el("span");
  const text = el("input", { type: "text", maxlength: MAX_MARKER_LENGTH, "aria-label": "Marker text" });
  const form = el(
    "form",
    { id: "marker", class: "tools", hidden: "" },
    caption,
    text,
    el("button", {}, "Save"),
  );
  let state: PageState;
  /** The marker that the form is about, with the text that the station has been given. */
  let edited: (Marker & { offeredMs: number }) | undefined;
  let lastSent: Promise<unknown> = Promise.resolve();

  /** In order, so that a marker's text never comes before the marker. */
  const send = (marker: Partial<Marker>): void => {
    lastSent = lastSent
      .then(() => request("api/markers", marker))
      .catch(({ message }: Error) =>
        showError(`Not marked${marker.text ? ` "${marker.text}"` : ""}: ${message}`),
      );
  };

  const save = (): void => {
    if (!edited || text.value.trim() === edited.text) return;
    edited.text = text.value.trim();
    send({ atMs: edited.atMs, text: edited.text });
  };

  const close = (): void => {
    edited = undefined;
    text.blur();
    form.hidden = true;
  };

  const edit = (marker: Marker, takesKeys: boolean): void => {
    save();
    const known = edited?.atMs === marker.atMs ? edited : marker;
    edited = { ...known, offeredMs: performance.now() };
    setText(caption, `Marked ${clockText(marker.atMs)}`);
    text.value = known.text;
    text.placeholder = takesKeys || !byKeyboard() ? "Add a text" : "Enter adds a text";
    form.hidden = false;
    if (takesKeys) text.focus();
  };

  const mark = (canType: boolean): void => {
    if (!state || state.readOnly) return;
    // The moment is the one on the screen, however long the request takes.
    const atMs = state.nowMs;
    // The keys of a page that has the sticks go on steering.
    edit(
      state.markers.find((each) => each.atMs === atMs) ?? { atMs, text: "" },
      canType && state.pilot !== "you",
    );
    send({ atMs });
  };

  // A phone's keyboard would cover the screen.
  const tap = button("Mark", () => mark(byKeyboard()), {
    title: "Note this moment (M)",
    "aria-keyshortcuts": "M",
  });
  byId("alert-tools").append(tap);
  byId("top").append(form);
  window.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const isMark = event.key.toLowerCase() === "m";
    if (event.repeat && isMark && text.value === "" && event.target === text) event.preventDefault();
    if (event.repeat || isTyping() || document.querySelector("dialog")) return;
    if (isMark) mark(true);
    else if (event.key === "Enter" && edited) text.focus();
    else return;
    event.preventDefault();
  });
  text.addEventListener("blur", save);
  text.addEventListener("keydown", (event) => event.key === "Escape" && close());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    save();
    close();
  });

  const showList = logList("marker-list", (marker: Marker & { timeMs: number }) => {
    const goThere = button("Go there", () => post("api/replay", { positionMs: marker.atMs }));
    const actions = state.replay
      ? [goThere]
      : state.readOnly
        ? []
        : [button("Rename", () => edit(marker, true))];
    return logLine(marker.atMs, marker.text, ...actions);
  });

  const showMarkers = onChange((markers: readonly Marker[]) =>
    showList(markers.map((marker) => ({ ...marker, timeMs: marker.atMs }))),
  );

  return (latest) => {
    state = latest;
    showMarkers(state.markers);
    tap.hidden = state.readOnly;
    tap.disabled = !state.connected;
    const isIdle = document.activeElement !== text || text.value === "";
    if (edited && isIdle && performance.now() - edited.offeredMs > OFFER_MS) close();
  };
}

function byKeyboard(): boolean {
  return matchMedia("(pointer: fine)").matches;
}
