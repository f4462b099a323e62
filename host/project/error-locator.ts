/** Keeps each build's line table in its project, so that an aircraft's errors are located after the source changes. */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { boardNamed } from "../build/boards.js";
import type { FirmwareBundle } from "../build/bundle.js";
import { type LineTable, lineTableOf, placeToBlame } from "../build/locate.js";
import { describePlace } from "../build/problems.js";
import { readConfig } from "./config.js";
import { CONFIG_FILE, DEFAULT_ENTRY } from "./files.js";

const TABLES_FOLDER = join("build", "lines");
const MAX_TABLES = 200;
const TABLE_NAME = /^[0-9a-f]{8}\.json$/;

/** Gives "app.ts:12" for an error's stack, or nothing if the project does not know that build. */
export type ErrorLocator = (errorText: string, buildId?: string) => string | undefined;

/** A folder that cannot be written costs only the lines of later errors, so it fails no build. */
export function keepLineTable(projectFolder: string, bundle: FirmwareBundle): void {
  const folder = join(projectFolder, TABLES_FOLDER);
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `${bundle.buildId}.json`), JSON.stringify(lineTableOf(bundle)));
    const newestFirst = readdirSync(folder)
      .filter((name) => TABLE_NAME.test(name))
      .map((name) => ({ path: join(folder, name), timeMs: statSync(join(folder, name)).mtimeMs }))
      .sort((a, b) => b.timeMs - a.timeMs);
    for (const { path } of newestFirst.slice(MAX_TABLES)) rmSync(path);
  } catch {}
}

/** Throws only if the folder is no project. */
export async function loadErrorLocator(projectFolder: string): Promise<ErrorLocator> {
  const configPath = join(projectFolder, CONFIG_FILE);
  const config = existsSync(configPath) ? readConfig(configPath) : {};
  const entry = config.entry ?? resolve(projectFolder, DEFAULT_ENTRY);
  if (!existsSync(entry) && !existsSync(join(projectFolder, TABLES_FOLDER))) {
    throw new Error(`${projectFolder} holds no project; name the folder with the app's ${CONFIG_FILE}`);
  }
  // A copy of the project on another computer has no tables, but builds to the same id.
  const present = await import("./build-project.js")
    .then(({ buildProject }) => buildProject(boardNamed(config.board ?? ""), { ...config, entry }, false))
    .catch(() => undefined);
  return (errorText, buildId = "") => {
    try {
      const table =
        buildId === present?.bundle.buildId ? lineTableOf(present.bundle) : keptTable(projectFolder, buildId);
      const place = table && placeToBlame(table, errorText);
      return place && describePlace(place);
    } catch {
      return undefined;
    }
  };
}

function keptTable(projectFolder: string, buildId: string): LineTable | undefined {
  // The id comes off the air.
  const name = `${buildId}.json`;
  if (!TABLE_NAME.test(name)) return undefined;
  return JSON.parse(readFileSync(join(projectFolder, TABLES_FOLDER, name), "utf8"));
}
