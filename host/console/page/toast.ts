import { render } from "./dom.js";

const SHOWN_MS = 6000;
let timer: number | undefined;

export function showError(text: string): void {
  render("toast", text);
  window.clearTimeout(timer);
  timer = window.setTimeout(() => render("toast", ""), SHOWN_MS);
}
