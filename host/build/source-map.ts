import { SourceMap } from "node:module";
import { resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Position } from "acorn";
import { getOrAdd } from "../collections.js";
import type { SourcePlace } from "./problems.js";

/** Gives the source of a position in esbuild's output. Columns count from 0. */
export type PlaceFinder = (position: Position) => (SourcePlace & { column: number }) | undefined;

/** The map's sources are relative to `folder`. Node's reader is used, as source-map-js takes seconds on one long line. */
export function readSourceMap(text: string, folder: string): PlaceFinder {
  const map = new SourceMap(JSON.parse(text));
  const base = pathToFileURL(folder + sep);
  const files = new Map<string, string>();
  return ({ line, column }) => {
    const entry = map.findEntry(line - 1, column);
    if (!("originalSource" in entry) || !entry.originalSource || entry.generatedLine !== line - 1)
      return undefined;
    // A source is a URL: a relative one, or on Windows a whole one for a file on another drive.
    const file = getOrAdd(files, entry.originalSource, (source) =>
      resolve(fileURLToPath(new URL(source, base))),
    );
    return { file, line: entry.originalLine + 1, column: entry.originalColumn };
  };
}
