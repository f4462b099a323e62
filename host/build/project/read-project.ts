import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { configIn, type ProjectConfig } from "./config.js";
import { CONFIG_FILE, DEFAULT_ENTRY } from "./files.js";

export type Project = ProjectConfig & { entry: string };

/** `path` is the project's folder, its kiteline.json, or a main file. */
export function readProject(path: string): Project {
  const folder = projectFolderOf(path);
  const isEntry = !statSync(path).isDirectory() && !path.endsWith(CONFIG_FILE);
  const config = configIn(folder);
  return { ...config, entry: isEntry ? resolve(path) : (config.entry ?? join(folder, DEFAULT_ENTRY)) };
}

/** A main file belongs to the kiteline.json beside it, or else to the nearest above it that names it. */
export function projectFolderOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Error(`there is no project at ${path}; start one with "kiteline init"`);
  const own = resolve(stats.isDirectory() ? path : dirname(path));
  let folder = own;
  while (!existsSync(join(folder, CONFIG_FILE)) && folder !== dirname(folder)) folder = dirname(folder);
  return folder === own || (!stats.isDirectory() && configIn(folder).entry === resolve(path)) ? folder : own;
}
