/** Builds the source in shared/ afresh, with some of its text replaced: to shrink constants, or to plant a fault. */
import { readFile } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import { build, type Plugin } from "esbuild";
import type { Endpoint } from "../../../shared/endpoint.js";

export interface Substitution {
  /** Within shared/. */
  file: string;
  /** It must match exactly once. */
  find: RegExp;
  replace: string;
}

export type EndpointClass = typeof Endpoint;

/** Changes one member of a `const enum` in shared/link/wire.ts. */
export function wireConstant(name: string, value: number): Substitution {
  const [group, member] = name.split(".");
  return {
    file: "link/wire.ts",
    find: new RegExp(`(?<=enum ${group} \\{[^}]*\\b${member} = )\\w+`),
    replace: String(value),
  };
}

export function substitute(source: string, { file, find, replace }: Substitution): string {
  const matches = [...source.matchAll(new RegExp(find, `${find.flags}g`))].length;
  if (matches !== 1) {
    throw new Error(
      `${find} matches shared/${file} ${matches} times, not once: fit it to the source as it now is.`,
    );
  }
  return source.replace(find, replace);
}

/** `root` is the folder that holds shared/. */
export async function loadCore(root: string, substitutions: readonly Substitution[]): Promise<EndpointClass> {
  const folder = join(root, "shared");
  const sources = new Map<string, string>();
  for (const substitution of substitutions) {
    const { file } = substitution;
    sources.set(
      file,
      substitute(sources.get(file) ?? (await readFile(join(folder, file), "utf8")), substitution),
    );
  }
  const substituted: Plugin = {
    name: "substitutions",
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        const file = relative(folder, path).replaceAll(sep, "/");
        const contents = sources.get(file);
        sources.delete(file);
        return contents === undefined ? undefined : { contents, loader: "ts" };
      });
    },
  };
  const { outputFiles } = await build({
    entryPoints: [join(folder, "endpoint.ts")],
    bundle: true,
    write: false,
    format: "iife",
    globalName: "core",
    logLevel: "silent",
    plugins: [substituted],
  });
  if (sources.size > 0)
    throw new Error(`The endpoint does not use shared/${[...sources.keys()]}: change another file.`);
  return new Function(`${outputFiles[0].text}; return core.Endpoint;`)();
}
