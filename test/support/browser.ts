import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/** KITELINE_CHROMIUM, or the first Chromium on the PATH. */
export const CHROMIUM =
  process.env.KITELINE_CHROMIUM ??
  (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)))
    .find(existsSync);

export const NO_CHROMIUM = "Chromium is not on the PATH; install it, or set KITELINE_CHROMIUM";

export function launchBrowser() {
  const offline = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
  ];
  return chromium.launch({ executablePath: CHROMIUM, args: ["--disable-gpu", "--no-first-run", ...offline] });
}
