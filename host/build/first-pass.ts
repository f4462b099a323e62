/** A first look at an app: bundled without the firmware's app layer, shaken, unminified and parsed. */

import { dirname } from "node:path";
import type { AnyNode, Position } from "acorn";
import type { Plugin } from "esbuild";
import { runEsbuild } from "./esbuild.js";
import { type Program, parseProgram } from "./program.js";
import { firmwarePath, isKitelines } from "./source-file.js";
import type { PlaceFinder } from "./source-map.js";

/** What the body of `startApp` is replaced by. */
export const START_APP = "KITELINE_START_APP";

export interface FirstPass {
  program: Program;
  placeOf(node: AnyNode): ReturnType<PlaceFinder>;
  /** Whether a node is the app's or its libraries', and not Kiteline's. */
  isApps(node: AnyNode): boolean;
  /** Whether the app uses code of a file under firmware/, other than through `startApp`. */
  imports(file: string): boolean;
}

/** `sources` resolves and loads the app's files. Undefined for an app that does not build: the real build says why. */
export async function runFirstPass(
  entry: string,
  define: Record<string, string>,
  sources: Plugin,
): Promise<FirstPass | undefined> {
  const folder = dirname(entry);
  const withoutApp: Plugin = {
    name: "without-app",
    setup(bundler): void {
      const contents = `export function startApp() { ${START_APP}(); }`;
      bundler.onLoad({ filter: /app\.ts$/ }, ({ path }) =>
        path === firmwarePath("app/app.ts") ? { contents } : undefined,
      );
    },
  };
  const options = { tsconfigRaw: {}, define, plugins: [withoutApp, sources] };
  const output = await runEsbuild(entry, options).catch(() => undefined);
  if (!output) return undefined;
  const placeOf: FirstPass["placeOf"] = (node) => output.placeOf(node.loc?.start as Position);
  return {
    program: parseProgram(output.code),
    placeOf,
    isApps(node): boolean {
      const file = placeOf(node)?.file;
      // Kiteline's examples are apps too.
      return file !== undefined && (!isKitelines(file) || dirname(file) === folder);
    },
    imports: (file) => output.inputs.includes(firmwarePath(file)),
  };
}
