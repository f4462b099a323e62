import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { packageRoot } from "../../package-root.js";

export interface Asset {
  type: string;
  bytes: Uint8Array;
}

const FILES = new Map([
  ["/", { file: "index.html", type: "text/html; charset=utf-8" }],
  ["/main.js", { file: "main.js", type: "text/javascript; charset=utf-8" }],
  ["/style.css", { file: "style.css", type: "text/css; charset=utf-8" }],
  ["/icon.svg", { file: "icon.svg", type: "image/svg+xml" }],
]);

export const consolePage = builtPage("console");

/** The files of a page that `npm run build` has bundled, by the paths at which they are served. */
export function builtPage(name: "console" | "fleet"): (path: string) => Promise<Asset | undefined> {
  return async (path) => {
    const found = FILES.get(path);
    if (!found) return undefined;
    return {
      type: found.type,
      bytes: await readFile(join(packageRoot(), "dist", "pages", name, found.file)),
    };
  };
}
