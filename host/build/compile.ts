import { existsSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import { build, type Loader, type Message, type Plugin } from "esbuild";
import { packageRoot } from "../package-root.js";
import { BuildError, type BuildProblem } from "./problems.js";
import { readSourceFile } from "./source-file.js";

export interface CompileOptions {
  /** Absolute path. */
  entry: string;
  source?: string;
  define: Record<string, string>;
  substitute?: Record<string, string>;
}

export interface Compiled {
  code: string;
  /** Its sources are relative to the entry's folder. */
  sourceMap: string;
  inputs: string[];
}

/**
 * What esbuild rewrites in terms that Espruino runs right, and must not introduce when it minifies.
 * Whatever it cannot lower cheaply is left alone, and refused only if it survives tree shaking.
 */
const LOWERED_SYNTAX = [
  "class-field",
  "class-static-blocks",
  "class-static-field",
  "exponent-operator",
  "logical-assignment",
  "optional-chain",
  "template-literal",
];

/** Modules compiled into Espruino itself, of which each board has some. */
const BUILT_IN_MODULES = new Set(
  "CC3000 ESP8266 Flash NetworkJS Storage TelnetServer WIZnet Wifi crypto dgram fs heatshrink http neopixel net tensorflow timer tls tv".split(
    " ",
  ),
);

const LOADERS: Record<string, Loader> = { ".ts": "ts", ".mts": "ts", ".cts": "ts", ".json": "json" };

/** The TypeScript source of "kiteline/firmware": only from source do const enums inline. */
export function firmwareIndexPath(): string {
  return join(packageRoot(), "firmware", "index.ts");
}

/** Bundles and minifies an app into one function that calls itself. */
export async function compile(options: CompileOptions): Promise<Compiled> {
  const folder = dirname(options.entry);
  const result = await build({
    // Importing the entry, rather than building it, drops its exports and the helpers that they need.
    stdin: { contents: `import ${JSON.stringify(options.entry)}`, resolveDir: folder },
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
    minify: true,
    mangleProps: /[^_]_$/,
    legalComments: "none",
    supported: Object.fromEntries(LOWERED_SYNTAX.map((feature) => [feature, false])),
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    define: { globalThis: "global", ...options.define },
    sourcemap: "external",
    sourcesContent: false,
    metafile: true,
    logLevel: "silent",
    plugins: [espruinoSources(options)],
  }).catch((failure: Error & { errors?: Message[] }) => {
    if (!failure.errors?.length) throw failure;
    throw new BuildError(failure.errors.map((error) => asProblem(error, options.entry)));
  });
  const output = (extension: string): string =>
    result.outputFiles.find((file) => file.path.endsWith(extension))?.text ?? "";
  const inputs = Object.entries(result.metafile.outputs["bundle.js"].inputs)
    .filter(([, input]) => input.bytesInOutput > 0)
    .map(([path]) => resolve(folder, path));
  return { code: output(".js"), sourceMap: output(".map"), inputs };
}

function espruinoSources({ entry, source, substitute = {} }: CompileOptions): Plugin {
  return {
    name: "espruino-sources",
    setup(bundler): void {
      bundler.onResolve({ filter: /./ }, ({ path, kind, importer, resolveDir }) => {
        if (path === entry) return { path };
        const isFirmware = path === "kiteline/firmware";
        const wanted = isFirmware ? firmwareIndexPath() : resolve(resolveDir, path).replace(/\.js$/, ".ts");
        if (wanted in substitute && substitute[wanted] !== importer) return { path: substitute[wanted] };
        if (isFirmware) return { path: wanted };
        if (path === "kiteline" || path.startsWith("node:")) {
          const text = `"${path}" runs on Node only; board code imports from "kiteline/firmware"`;
          return { errors: [{ text }] };
        }
        if (kind !== "require-call" || !/^[\w-]+$/.test(path)) return undefined;
        if (BUILT_IN_MODULES.has(path)) return { path, external: true };
        const local = join(dirname(entry), "modules", `${path}.js`);
        if (existsSync(local)) return { path: local };
        const text = `the module "${path}" is not built into Espruino, and the build fetches nothing; save it as ${local}`;
        return { errors: [{ text }] };
      });
      bundler.onLoad({ filter: /\.([cm]?[jt]s|json)$/ }, ({ path }) => {
        const loader = LOADERS[extname(path)] ?? "js";
        try {
          return { contents: path === entry && source !== undefined ? source : readSourceFile(path), loader };
        } catch (error) {
          return { errors: [{ text: (error as Error).message }] };
        }
      });
    },
  };
}

function asProblem({ text, location }: Message, entry: string): BuildProblem {
  if (!location || location.file === "<stdin>") return { file: entry, line: 1, message: text };
  return { file: resolve(dirname(entry), location.file), line: location.line, message: text };
}
