/** Shows an aircraft's errors at their TypeScript lines, given its project. */

import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { boardNamed } from "../boards.js";
import { lineTableOf, lineToBlame } from "../locate.js";
import { configIn } from "./config.js";
import { CONFIG_FILE, DEFAULT_ENTRY } from "./files.js";
import { KEPT_FOLDER, keptBuild } from "./kept-builds.js";

/** Gives "app.ts:12" for an error's stack, or nothing if the project does not know that build. */
export type ErrorLocator = (errorText: string, buildId?: string) => string | undefined;

/** Throws only if the folder is no project. */
export async function loadErrorLocator(projectFolder: string): Promise<ErrorLocator> {
  const config = configIn(projectFolder);
  const entry = config.entry ?? resolve(projectFolder, DEFAULT_ENTRY);
  if (!existsSync(entry) && !existsSync(join(projectFolder, KEPT_FOLDER))) {
    throw new Error(`${projectFolder} holds no project; name the folder with the app's ${CONFIG_FILE}`);
  }
  // A copy of the project on another computer has kept no builds, but builds to the same id.
  const present = await import("./build-project.js")
    .then(({ buildProject }) => buildProject(boardNamed(config.board ?? ""), { ...config, entry }, false))
    .catch(() => undefined);
  return (errorText, buildId = "") => {
    const isPresent = present && buildId === present.bundle.buildId;
    const table = isPresent ? lineTableOf(present.bundle) : keptBuild(projectFolder, buildId)?.lines;
    return table && lineToBlame(table, errorText);
  };
}
