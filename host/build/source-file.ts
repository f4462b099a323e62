import { readFileSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { packageRoot } from "../package-root.js";
import { decodeText } from "../text.js";

/** More than any board's Storage. */
const MAX_SOURCE_BYTES = 4 * 1024 * 1024;

/** Reads a file that the user edits. Errors name the file. */
export function readSourceFile(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new Error(`${path} is not a file; check the path`);
  if (stats.size > MAX_SOURCE_BYTES) {
    throw new Error(`${path} has ${stats.size} bytes; a source file may have ${MAX_SOURCE_BYTES}`);
  }
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    throw new Error(`${path}: ${(error as Error).message}`);
  }
}

/** The absolute path of a file or folder under firmware/. */
export function firmwarePath(name: string): string {
  return join(packageRoot(), "firmware", name);
}

/** Whether a file is part of Kiteline's own board code. */
export function isKitelines(file: string): boolean {
  return ["firmware", "shared"].some((folder) => file.startsWith(join(packageRoot(), folder) + sep));
}
