/** The aircraft's files. A picture is shown only as an image, which the server has recognised as one. */

import { elapsedText } from "../../entries/value-text.js";
import type { OfferedFile } from "../../files/file-list.js";
import { post, state } from "./connection.js";
import { button, el, type Markup, render } from "./dom.js";
import { canSend } from "./known.js";

const PICTURE = /\.(jpe?g|png|gif|bmp|webp)$/i;

export function showFiles(): void {
  const { offers, files = [] } = state.files ?? {};
  const refresh = canSend() && button("Refresh", () => post("api/files", { action: "list" }));
  render(
    "files",
    { hidden: !offers },
    el("div.tools", el("h2", "Files"), refresh),
    el("ul", files.map(fileRow)),
  );
}

function fileRow(file: OfferedFile): Markup {
  const { name, path, endedMs, receivedBytes, sizeBytes } = file;
  const isWanted = file.state === "waiting" || file.state === "arriving";
  const [label, action] = isWanted ? ["Cancel", "cancel"] : ["Fetch", "fetch"];
  const href = path && endedMs && `api/file?${new URLSearchParams({ name, at: String(endedMs) })}`;
  const content = PICTURE.test(name) ? el("img", { src: href, alt: name }) : "Open";
  return el(
    "li",
    { key: name },
    el("div.tools", el("b", name), canSend() && button(label, () => post("api/files", { action, name }))),
    el("small", describe(file)),
    isWanted && el("progress", { "aria-label": name, value: receivedBytes / (sizeBytes || 1) }),
    !!href && el("div", el("a", { href, download: name }, content)),
  );
}

function describe({ state, sizeBytes, receivedBytes, leftMs, path, problem }: OfferedFile): string {
  const size = `${sizeBytes.toLocaleString("en")} bytes`;
  if (state === "arriving")
    return `${receivedBytes.toLocaleString("en")} of ${size}${leftMs ? `, ${elapsedText(leftMs + 999)} left` : ""}`;
  if (state === "saved") return `${size}, saved as ${path}`;
  if (state === "failed") return `Not fetched: ${problem}`;
  return problem ?? (state === "waiting" ? `${size}, waiting` : size);
}
