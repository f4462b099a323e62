import { byId, setText } from "./dom.js";

const SHOWN_MS = 6000;
let timer: number | undefined;

export function showError(text: string): void {
  const toast = byId("toast");
  setText(toast, text);
  window.clearTimeout(timer);
  timer = window.setTimeout(() => setText(toast, ""), SHOWN_MS);
}
