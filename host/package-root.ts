import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const PARENT = dirname(dirname(fileURLToPath(import.meta.url)));
const ROOT = existsSync(join(PARENT, "package.json")) ? PARENT : dirname(PARENT);

/** The folder that holds Kiteline's package.json, whether this code runs from dist/ or from source. */
export function packageRoot(): string {
  return ROOT;
}
