import type { BuildOptions } from "esbuild";

/** How every bundle is put together, whether it is for a board or for a look at its messages. */
export function bundleShape(
  entry: string,
  folder: string,
  preludes: string[] = [],
): BuildOptions & { write: false } {
  return {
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
  };
}
