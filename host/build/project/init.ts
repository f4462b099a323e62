import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { errorText } from "../../errors.js";
import { packageRoot } from "../../package-root.js";
import type { ProjectConfig } from "./config.js";
import { CONFIG_FILE, GLOBALS_FILE, templateFolder } from "./files.js";

const TEMPLATE_FILES = ["app.ts", "messages.ts", GLOBALS_FILE];
const IGNORED = ["*.key", "*.mcap", "build/", "node_modules/", "recordings/"];

/** Writes a small working project, and returns the names of its files. It replaces no file. */
export function initProject(folder: string, config: ProjectConfig): string[] {
  const files = new Map([
    ...TEMPLATE_FILES.map((name) => [name, readFileSync(join(templateFolder(), name), "utf8")] as const),
    [CONFIG_FILE, asJson({ entry: "app.ts", ...config })],
    ["tsconfig.json", asJson(editorConfig(folder))],
  ]);
  const taken = [...files.keys()].find((name) => existsSync(join(folder, name)));
  if (taken) {
    throw new Error(
      `${join(folder, taken)} exists, and nothing was written; name a new folder, as in "kiteline init glider"`,
    );
  }
  try {
    mkdirSync(folder, { recursive: true });
    for (const [name, text] of files) writeFileSync(join(folder, name), text, { flag: "wx" });
    const ignore = join(folder, ".gitignore");
    appendFileSync(ignore, `${existsSync(ignore) ? "\n" : ""}${IGNORED.join("\n")}\n`);
  } catch (error) {
    throw new Error(
      `cannot write the project in ${folder}: ${errorText(error)}; name a folder that you can write`,
    );
  }
  return [...files.keys(), ".gitignore"];
}

/** For the user's editor only; the build has settings of its own. */
function editorConfig(folder: string): object {
  const root = packageRoot();
  const isFoundByName =
    root.endsWith(join("node_modules", "kiteline")) &&
    (resolve(folder) + sep).startsWith(dirname(dirname(root)) + sep);
  // On Windows, the way to a file on another drive is an absolute path.
  const types = relative(folder, join(root, "dist", "firmware", "index.d.ts")).replaceAll(sep, "/");
  return {
    compilerOptions: {
      target: "ES2022",
      lib: ["ES2022"],
      module: "Preserve",
      types: [],
      strict: true,
      noEmit: true,
      paths: isFoundByName
        ? undefined
        : { "kiteline/firmware": [types.startsWith("../") || isAbsolute(types) ? types : `./${types}`] },
    },
  };
}

function asJson(value: object): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}
