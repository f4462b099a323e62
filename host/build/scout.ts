/** A first look at an app: bundled without the firmware's app layer, shaken, unminified and parsed. */

import { dirname, join, resolve } from "node:path";
import type { AnyNode, Position } from "acorn";
import { build, type Plugin } from "esbuild";
import { packageRoot } from "../package-root.js";
import { type Program, parseProgram } from "./program.js";
import { bundleShape } from "./shape.js";
import { isKitelines } from "./source-file.js";
import { readSourceMap } from "./source-map.js";

/** What the body of `startApp` is replaced by. */
export const START_APP = "KITELINE_START_APP";

export interface Place {
  file: string;
  line: number;
  column: number;
}

export interface Scouted {
  program: Program;
  placeOf(node: AnyNode): Place | undefined;
  /** Whether a node is the app's or its libraries', and not Kiteline's. */
  isApps(node: AnyNode): boolean;
  /** Whether the app uses code of a file under firmware/, other than through `startApp`. */
  imports(file: string): boolean;
}

/** `sources` resolves and loads the app's files. Undefined for an app that does not build: the real build says why. */
export async function scout(
  entry: string,
  define: Record<string, string>,
  sources: Plugin,
): Promise<Scouted | undefined> {
  const folder = dirname(entry);
  const firmware = join(packageRoot(), "firmware");
  const withoutApp: Plugin = {
    name: "without-app",
    setup(bundler): void {
      const contents = `export function startApp() { ${START_APP}(); }`;
      bundler.onLoad({ filter: /app\.ts$/ }, ({ path }) =>
        path === join(firmware, "app", "app.ts") ? { contents } : undefined,
      );
    },
  };
  const result = await build({
    ...bundleShape(entry, folder),
    tsconfigRaw: {},
    define,
    sourcemap: "external",
    sourcesContent: false,
    metafile: true,
    logLevel: "silent",
    plugins: [withoutApp, sources],
  }).catch(() => undefined);
  if (!result) return undefined;
  const output = (ending: string): string =>
    result.outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
  const find = readSourceMap(output(".map"), folder);
  const placeOf = (node: AnyNode): Place | undefined => find(node.loc?.start as Position);
  return {
    program: parseProgram(output(".js")),
    placeOf,
    isApps(node): boolean {
      const file = placeOf(node)?.file;
      // Kiteline's examples are apps too.
      return file !== undefined && (!isKitelines(file) || dirname(file) === folder);
    },
    imports: (file) =>
      Object.entries(result.metafile.outputs["bundle.js"].inputs).some(
        ([path, input]) => input.bytesInOutput > 0 && resolve(folder, path) === join(firmware, file),
      ),
  };
}
