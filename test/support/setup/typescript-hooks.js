/** Node's module hooks for TypeScript. Those of tsx would name each closure as it is made, which is slow. */

import { readFile } from "node:fs/promises";
import { transform } from "esbuild";

const OPTIONS = { loader: "ts", target: "es2022", sourcemap: "inline", sourcesContent: false };

export function resolve(specifier, context, next) {
  const isSource = context.parentURL?.endsWith(".ts") && specifier.startsWith(".");
  return next(isSource ? specifier.replace(/\.js$/, ".ts") : specifier, context);
}

export async function load(url, context, next) {
  if (!url.endsWith(".ts")) return next(url, context);
  const { code } = await transform(await readFile(new URL(url)), { ...OPTIONS, sourcefile: url });
  return { format: "module", source: code, shortCircuit: true };
}
