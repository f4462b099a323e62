/** The names of a project's files. */
import { join } from "node:path";
import { packageRoot } from "../../package-root.js";

export const CONFIG_FILE = "kiteline.json";
export const DEFAULT_ENTRY = "app.ts";
export const GLOBALS_FILE = "espruino.d.ts";

export function templateFolder(): string {
  return join(packageRoot(), "firmware", "template");
}
