/** One key or tap notes the moment at once. Its text can follow, and is never asked for: the pilot is flying. */

import type { Marker } from "../../flight/state.js";
import { MAX_MARKER_LENGTH } from "../protocol.js";
import { type PageState, request, type View } from "./connection.js";
import { button, byId, el, isTyping, setText } from "./dom.js";
import { clockText } from "./format.js";
import { showError } from "./toast.js";

/** The offer to add a text goes away by itself after this long. */
const OFFER_MS = 15_000;

export function markersView(): View {
  const caption = el("span");
  const text = el("input", {
    type: "text",
    maxlength: MAX_MARKER_LENGTH,
    placeholder: "Add a text",
    "aria-label": "Marker text",
  });
  const form = el(
    "form",
    { id: "marker", class: "tools", hidden: "" },
    caption,
    text,
    el("button", {}, "Save"),
  );
  let state: PageState | undefined;
  let marked: { atMs: number; offeredMs: number } | undefined;

  const send = (marker: Partial<Marker>): Promise<Marker | undefined> =>
    request<Marker>("api/markers", marker).catch(
      (error: Error) => void showError(`Not marked: ${error.message}`),
    );

  const mark = async (): Promise<void> => {
    if (!state || state.readOnly) return;
    // The moment is the one on the screen, however long the request takes.
    const marker = await send({ atMs: state.nowMs });
    if (!marker) return;
    marked = { atMs: marker.atMs, offeredMs: performance.now() };
    setText(caption, `Marked ${clockText(marker.atMs)}`);
    text.value = "";
    form.hidden = false;
  };

  const tap = button("Mark", mark, { title: "Note this moment (M)", "aria-keyshortcuts": "M" });
  byId("alert-tools").append(tap);
  byId("top").append(form);
  window.addEventListener("keydown", (event) => {
    const isPlain = !event.ctrlKey && !event.metaKey && !event.altKey && !event.repeat;
    if (event.key.toLowerCase() === "m" && isPlain && !isTyping()) void mark();
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    text.blur();
    const words = text.value.trim();
    form.hidden = words === "" || (await send({ atMs: marked?.atMs, text: words })) !== undefined;
  });

  return (latest) => {
    state = latest;
    tap.hidden = state.readOnly;
    tap.disabled = !state.connected;
    const isUntouched = text.value === "" && document.activeElement !== text;
    if (marked && isUntouched && performance.now() - marked.offeredMs > OFFER_MS) form.hidden = true;
  };
}
