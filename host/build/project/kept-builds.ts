/**
 * Keeps each build in its project. The aircraft's errors are then located even after the source has changed, and
 * an update sends only what differs from the build that runs.
 */
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type LineTable, lineTableOf } from "../locate.js";
import type { ProjectBuild } from "./build-project.js";

export const KEPT_FOLDER = join("build", "kept");
const MAX_KEPT = 200;
const FILE_NAME = /^[0-9a-f]{8}\.json$/;

export interface KeptBuild {
  lines: LineTable;
  bootCode: string;
}

/** A folder that cannot be written costs only those two things, so it fails no build. */
export function keepBuild(projectFolder: string, { bundle, bootCode }: ProjectBuild): void {
  const folder = join(projectFolder, KEPT_FOLDER);
  try {
    mkdirSync(folder, { recursive: true });
    const kept: KeptBuild = { lines: lineTableOf(bundle), bootCode };
    writeFileSync(join(folder, `${bundle.buildId}.json`), JSON.stringify(kept));
    const newestFirst = readdirSync(folder)
      .filter((name) => FILE_NAME.test(name))
      .map((name) => ({ path: join(folder, name), timeMs: statSync(join(folder, name)).mtimeMs }))
      .sort((a, b) => b.timeMs - a.timeMs);
    for (const { path } of newestFirst.slice(MAX_KEPT)) rmSync(path);
  } catch {}
}

/** `buildId` may come off the air. A damaged file counts as none. */
export function keptBuild(projectFolder: string, buildId: string): KeptBuild | undefined {
  const name = `${buildId}.json`;
  if (!FILE_NAME.test(name)) return undefined;
  try {
    const kept: KeptBuild = JSON.parse(readFileSync(join(projectFolder, KEPT_FOLDER, name), "utf8"));
    const isWhole =
      typeof kept.bootCode === "string" && [kept.lines.lineStarts, kept.lines.runs].every(Array.isArray);
    return isWhole ? kept : undefined;
  } catch {
    return undefined;
  }
}
