import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { errorText } from "../../errors.js";
import { packageRoot } from "../../package-root.js";
import { readSourceFile } from "../source-file.js";
import type { ProjectConfig } from "./config.js";
import { CONFIG_FILE, GLOBALS_FILE, templateFolder } from "./files.js";

const TEMPLATE_FILES = ["app.ts", "messages.ts", GLOBALS_FILE];
const TEST_FILES = ["test/app.test.ts", "test/tsconfig.json"];
const MANIFEST = "package.json";
/** What `npm init` writes. */
const NO_TEST = /no test specified/;
const IGNORED = ["*.key", "*.mcap", "build/", "node_modules/", "recordings/"];

interface Manifest {
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

/**
 * Writes a small working project, and returns the names of its files. It replaces no file: a package.json or a
 * .gitignore gains what it lacks.
 */
export function initProject(folder: string, config: ProjectConfig): string[] {
  const files = new Map([
    ...[...TEMPLATE_FILES, ...TEST_FILES.filter((name) => !existsSync(join(folder, name)))].map(
      (name) => [name, readFileSync(join(templateFolder(), name), "utf8")] as const,
    ),
    [CONFIG_FILE, asJson({ entry: "app.ts", ...config })],
    ["tsconfig.json", asJson(editorConfig(folder))],
  ]);
  const taken = [...files.keys()].find((name) => existsSync(join(folder, name)));
  if (taken) {
    throw new Error(
      `${join(folder, taken)} exists, and nothing was written; name a new folder, as in "kiteline init glider"`,
    );
  }
  const manifest = manifestFor(folder);
  try {
    mkdirSync(join(folder, "test"), { recursive: true });
    for (const [name, text] of files) writeFileSync(join(folder, name), text, { flag: "wx" });
    writeFileSync(join(folder, MANIFEST), manifest);
    const ignore = join(folder, ".gitignore");
    appendFileSync(ignore, `${existsSync(ignore) ? "\n" : ""}${IGNORED.join("\n")}\n`);
  } catch (error) {
    throw new Error(
      `cannot write the project in ${folder}: ${errorText(error)}; name a folder that you can write`,
    );
  }
  return [...files.keys(), MANIFEST, ".gitignore"];
}

/** The folder's package.json, if it has one, with what the test needs. */
function manifestFor(folder: string): string {
  const path = join(folder, MANIFEST);
  const own = readManifest(join(packageRoot(), MANIFEST)).devDependencies ?? {};
  const given: Manifest = existsSync(path)
    ? readManifest(path)
    : ({ private: true, type: "module" } as Manifest);
  const needed = Object.entries({
    "@types/node": own["@types/node"],
    kiteline: isFoundByName(folder) ? undefined : `file:${pathFrom(folder, packageRoot())}`,
    vitest: own.vitest,
  }).filter(([name]) => !given.dependencies?.[name]);
  const test = given.scripts?.test;
  return asJson({
    ...given,
    scripts: { ...given.scripts, test: test === undefined || NO_TEST.test(test) ? "vitest run" : test },
    devDependencies: { ...Object.fromEntries(needed), ...given.devDependencies },
  });
}

function readManifest(path: string): Manifest {
  const text = readSourceFile(path);
  try {
    const manifest = text.trim() === "" ? {} : JSON.parse(text);
    if (manifest.constructor === Object) return manifest;
  } catch {
    // The cure is the same as for JSON that is no object.
  }
  throw new Error(`${path} is not a JSON object, and nothing was written; mend it, or name a new folder`);
}

/** Whether Kiteline is installed in this folder, or in one above it. */
function isFoundByName(folder: string): boolean {
  const root = packageRoot();
  return (
    root.endsWith(join("node_modules", "kiteline")) &&
    (resolve(folder) + sep).startsWith(dirname(dirname(root)) + sep)
  );
}

/** On Windows, the way to a file on another drive is an absolute path. */
function pathFrom(folder: string, target: string): string {
  const path = relative(folder, target).replaceAll(sep, "/");
  return path.startsWith("../") || isAbsolute(path) ? path : `./${path}`;
}

/** For the user's editor only; the build has settings of its own. */
function editorConfig(folder: string): object {
  const types = pathFrom(folder, join(packageRoot(), "dist", "firmware", "index.d.ts"));
  return {
    compilerOptions: {
      target: "ES2022",
      lib: ["ES2022"],
      module: "Preserve",
      types: [],
      strict: true,
      noEmit: true,
      paths: isFoundByName(folder) ? undefined : { "kiteline/firmware": [types] },
    },
    // Tests run on Node, whose globals are not the board's.
    exclude: ["test", "node_modules"],
  };
}

function asJson(value: object): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}
