/** The aircraft's files. A picture is shown only as an image, which the server has recognised as one. */

import { elapsedText } from "../../entries/value-text.js";
import type { OfferedFile } from "../../files/file-list.js";
import { canSend, post, type View } from "./connection.js";
import { button, byId, el, onChange, setText } from "./dom.js";

const PICTURE = /\.(jpe?g|png|gif|bmp|webp)$/i;

export function filesView(): View {
  const panel = byId("files");
  const list = el("ul", { "data-empty": "No files." });
  const refresh = button("Refresh", () => post("api/files", { action: "list" }));
  panel.append(el("div", { class: "tools" }, el("h2", {}, "Files"), refresh), list);
  let rows: ReturnType<typeof fileRow>[] = [];
  const layOut = onChange((names: string[]) => {
    rows = names.map((name) => rows.find((row) => row.name === name) ?? fileRow(name));
    list.replaceChildren(...rows.map(({ element }) => element));
  });
  return (state) => {
    const { offers, files = [] } = state.files ?? {};
    panel.hidden = !offers;
    refresh.hidden = !canSend(state);
    layOut(files.map(({ name }) => name));
    for (const [at, file] of files.entries()) rows[at].show(file, canSend(state));
  };
}

function fileRow(name: string) {
  let action = "fetch";
  const act = button("", () => post("api/files", { action, name }));
  const [words, bar, result] = [el("small"), el("progress", { "aria-label": name }), el("div")];
  const showResult = onChange((endedMs: number | false) => {
    const href = `api/file?${new URLSearchParams({ name, at: String(endedMs) })}`;
    const picture = PICTURE.test(name) && el("img", { src: href, alt: name });
    result.replaceChildren(endedMs ? el("a", { href, download: name }, picture || "Open") : "");
  });
  return {
    name,
    element: el("li", {}, el("div", { class: "tools" }, el("b", {}, name), act), words, bar, result),
    show(file: OfferedFile, mayAct: boolean): void {
      const isWanted = file.state === "waiting" || file.state === "arriving";
      action = isWanted ? "cancel" : "fetch";
      act.hidden = !mayAct;
      setText(act, isWanted ? "Cancel" : "Fetch");
      setText(words, describe(file));
      bar.hidden = !isWanted;
      bar.value = file.receivedBytes / (file.sizeBytes || 1);
      showResult(!!file.path && (file.endedMs ?? false));
    },
  };
}

function describe({ state, sizeBytes, receivedBytes, leftMs, path, problem }: OfferedFile): string {
  const size = `${sizeBytes.toLocaleString("en")} bytes`;
  if (state === "arriving")
    return `${receivedBytes.toLocaleString("en")} of ${size}${leftMs ? `, ${elapsedText(leftMs + 999)} left` : ""}`;
  if (state === "saved") return `${size}, saved as ${path}`;
  if (state === "failed") return `Not fetched: ${problem}`;
  return problem ?? (state === "waiting" ? `${size}, waiting` : size);
}
