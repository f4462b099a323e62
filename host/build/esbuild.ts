import { dirname, resolve } from "node:path";
import { type BuildOptions, build } from "esbuild";
import { type PlaceFinder, readSourceMap } from "./source-map.js";

export interface EsbuildOutput {
  code: string;
  placeOf: PlaceFinder;
  /** The files that left code in it. */
  inputs: string[];
  /** All that were read. */
  sources: string[];
  /** What the mangled property names became. */
  mangled: Set<string>;
}

/** How every bundle is put together, whether it is for a board or for a preview. Rejects as esbuild does. */
export async function runEsbuild(
  entry: string,
  options: BuildOptions,
  preludes: string[] = [],
): Promise<EsbuildOutput> {
  const folder = dirname(entry);
  const { outputFiles, metafile, mangleCache } = await build({
    ...options,
    // Importing the entry, rather than building it, drops its exports and the helpers that they need.
    stdin: {
      contents: [...preludes, entry].map((path) => `import ${JSON.stringify(path)};`).join(""),
      resolveDir: folder,
    },
    absWorkingDir: folder,
    outfile: "bundle.js",
    write: false,
    bundle: true,
    // The one format that leaves Espruino's own require() as it is.
    format: "cjs",
    platform: "neutral",
    mainFields: ["module", "main"],
    // Every call of a built-in method searches the globals, so the bundle's names stay out of them.
    banner: { js: "(function(){" },
    footer: { js: "})()" },
    sourcemap: "external",
    sourcesContent: false,
    metafile: true,
    logLevel: "silent",
  });
  const output = (ending: string): string =>
    outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
  return {
    code: output(".js"),
    placeOf: readSourceMap(output(".map"), folder),
    inputs: Object.entries(metafile.outputs["bundle.js"].inputs)
      .filter(([, input]) => input.bytesInOutput > 0)
      .map(([path]) => resolve(folder, path)),
    sources: Object.keys(metafile.inputs).map((path) => resolve(folder, path)),
    mangled: new Set(Object.values(mangleCache ?? {}).map(String)),
  };
}
