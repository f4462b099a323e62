/** Espruino's modules: those built into a board, and the drivers that a project keeps in modules/. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { OnResolveResult } from "esbuild";
import { BOARDS, type BoardModel } from "./boards.js";
import { isKitelines } from "./source-file.js";

const ON_EVERY_BOARD = ["Flash", "Storage", "heatshrink", "timer"];
const ON_SOME_BOARD = new Set(["ESP8266", ...BOARDS.flatMap((board) => board.modules.split(" "))]);

function modulesFolder(entry: string): string {
  return join(dirname(entry), "modules");
}

/** A driver is written for Espruino, and expects its ways where they differ from Node's. */
export function isDriver(path: string, entry: string): boolean {
  return dirname(path) === modulesFolder(entry) && path.endsWith(".js");
}

/** The file in modules/ for a name, if there is one. */
export function findDriver(name: string, entry: string): string | undefined {
  return [".js", ".min.js"].map((ending) => join(modulesFolder(entry), name + ending)).find(existsSync);
}

/** What `require(name)` in a file means. Without a board, any board's built-in modules are taken as there. */
export function resolveModule(
  name: string,
  importer: string,
  entry: string,
  board?: BoardModel,
): OnResolveResult {
  const builtIn = { path: name, external: true };
  if (ON_EVERY_BOARD.includes(name) || board?.modules.split(" ").includes(name)) return builtIn;
  const driver = findDriver(name, entry);
  if (driver) return { path: driver };
  // Kiteline and drivers ask for such a module only on the paths that need it.
  if (ON_SOME_BOARD.has(name) && (!board || isKitelines(importer) || isDriver(importer, entry)))
    return builtIn;
  const text = ON_SOME_BOARD.has(name)
    ? `Espruino on the ${board?.name} board has no module "${name}"; do without it, or use another board`
    : `the module "${name}" is not built into Espruino, and the build fetches nothing; download https://www.espruino.com/modules/${name}.js, and save it as ${join(modulesFolder(entry), `${name}.js`)}`;
  return { errors: [{ text }] };
}

/** To Espruino, `exports = Sensor` replaces what a module exports. To a bundler it only sets a variable. */
export function asCommonJs(driver: string): string {
  return /(?<![\w$.])exports\s*=(?!=)/.test(driver) && !driver.includes("module.exports")
    ? `${driver}\n;module.exports = exports;`
    : driver;
}
