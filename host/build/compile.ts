import { createRequire } from "node:module";
import { basename, dirname, extname, resolve } from "node:path";
import type { BuildOptions, Loader, Message, Plugin } from "esbuild";
import type { Definitions } from "../../shared/messages/definitions.js";
import type { BoardModel } from "./boards.js";
import type { EsbuildOutput } from "./esbuild.js";
import { runEsbuild } from "./esbuild.js";
import { chooseFeatures } from "./features.js";
import { runFirstPass } from "./first-pass.js";
import { type MessagePlan, planMessages } from "./messages/plan.js";
import { asCommonJs, findDriver, isDriver, resolveModule } from "./modules.js";
import { BuildError, type BuildProblem, refuseIfAny } from "./problems.js";
import { firmwarePath, readSourceFile } from "./source-file.js";

export interface CompileOptions {
  /** Absolute path. */
  entry: string;
  source?: string;
  define: Record<string, string>;
  substitute?: Record<string, string>;
  preludes?: string[];
  board?: BoardModel;
  /** Gives JavaScript for a file's text, or nothing to leave the file as it is. */
  lower?(path: string, text: string): string | undefined;
}

export interface Compiled extends EsbuildOutput {
  definitions?: Definitions;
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

/** TypeScript's helpers for lowered code. */
export const HELPERS = createRequire(import.meta.url).resolve("tslib/tslib.es6.mjs");

const LOADERS: Record<string, Loader> = { ".ts": "ts", ".mts": "ts", ".cts": "ts", ".json": "json" };

/** Bundles and minifies an app into one function that calls itself. */
export async function compile(options: CompileOptions): Promise<Compiled> {
  const firstPass = await runFirstPass(
    options.entry,
    options.define,
    espruinoSources({ ...options, lower: undefined }),
  );
  const plan = planMessages(options.entry, options.define, firstPass, options.board);
  refuseIfAny(plan.problems);
  const esbuildOptions: BuildOptions = {
    minify: true,
    mangleProps: /[^_]_$/,
    mangleCache: {},
    legalComments: "none",
    supported: Object.fromEntries(LOWERED_SYNTAX.map((feature) => [feature, false])),
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    ...chooseFeatures(firstPass, { globalThis: "global", ...options.define }, plan.definitions),
    plugins: [espruinoSources(options, plan.edit)],
  };
  const output = await runEsbuild(options.entry, esbuildOptions, options.preludes).catch(
    (failure: Error & { errors?: Message[] }) => {
      if (!failure.errors?.length) throw failure;
      throw new BuildError(failure.errors.map((error) => asProblem(error, options.entry)));
    },
  );
  return { ...output, definitions: plan.definitions };
}

function espruinoSources(
  { entry, source, substitute = {}, board, lower }: CompileOptions,
  edit?: MessagePlan["edit"],
): Plugin {
  const lowering = firmwarePath("lowering.ts");
  return {
    name: "espruino-sources",
    setup(bundler): void {
      // Each question costs a round trip to esbuild, so it is left the relative paths that have no substitute.
      const swapped = Object.keys(substitute).map((path) => `|${basename(path, ".ts").replace(/\W/g, ".")}`);
      bundler.onResolve(
        { filter: new RegExp(`^[^.]${swapped.join("")}`) },
        ({ path, kind, importer, resolveDir }) => {
          if (path === entry) return { path };
          const isFirmware = path === "kiteline/firmware";
          // Only from source do const enums inline.
          const wanted = isFirmware
            ? firmwarePath("index.ts")
            : resolve(resolveDir, path).replace(/\.js$/, ".ts");
          if (wanted in substitute && substitute[wanted] !== importer) return { path: substitute[wanted] };
          if (isFirmware) return { path: wanted };
          if (path === "kiteline" || path.startsWith("node:")) {
            const text = `"${path}" runs on Node only; board code imports from "kiteline/firmware"`;
            return { errors: [{ text }] };
          }
          if (path === "tslib") return { path: importer === lowering ? HELPERS : lowering };
          if (!/^\w[\w.-]*$/.test(path)) return undefined;
          // An import of any other name is of an npm package.
          const isModule = kind === "require-call" || findDriver(path, entry);
          return isModule ? resolveModule(path, importer, entry, board) : undefined;
        },
      );
      bundler.onLoad({ filter: /\.([cm]?[jt]s|json)$/ }, ({ path }) => {
        try {
          const written = path === entry && source !== undefined ? source : readSourceFile(path);
          const read = edit?.(path, written) ?? written;
          const text = isDriver(path, entry) ? asCommonJs(read) : read;
          const lowered = lower?.(path, text);
          return { contents: lowered ?? text, loader: lowered ? "js" : (LOADERS[extname(path)] ?? "js") };
        } catch (error) {
          return { errors: [{ text: (error as Error).message }] };
        }
      });
    },
  };
}

function asProblem({ text, location }: Message, entry: string): BuildProblem {
  if (text.startsWith("Top-level await"))
    text = "await works only inside a function; move this into an async one";
  if (!location || location.file === "<stdin>") return { file: entry, line: 1, message: text };
  return { file: resolve(dirname(entry), location.file), line: location.line, message: text };
}
