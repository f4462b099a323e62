import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { packageRoot } from "../../package-root.js";
import { Reply } from "./replies.js";

const TYPES = new Map([
  ["/", "text/html; charset=utf-8"],
  ["/main.js", "text/javascript; charset=utf-8"],
  ["/style.css", "text/css; charset=utf-8"],
  ["/icon.svg", "image/svg+xml"],
]);

/** The files of a page that `npm run build` has bundled, by the paths at which they are served. */
export function builtPage(name: "console" | "fleet"): (path: string) => Promise<Reply | undefined> {
  return async (path) => {
    const [type, file] = [TYPES.get(path), path === "/" ? "index.html" : path];
    return type
      ? new Reply(type, await readFile(join(packageRoot(), "dist", "pages", name, file)))
      : undefined;
  };
}
