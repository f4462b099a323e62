/** Brings dist/ up to date before any test runs, since many tests start the built command. */

import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

// This runs in vitest's own process, which cannot import the source.
const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const OUTPUT = /\.(js|d\.ts)$/;

/** The compiler leaves the output of a source that was moved or deleted. */
function removeOrphans(): void {
  const dist = join(ROOT, "dist");
  for (const file of readdirSync(dist, { recursive: true, encoding: "utf8" })) {
    if (
      OUTPUT.test(file) &&
      !file.startsWith("pages") &&
      !existsSync(join(ROOT, file.replace(OUTPUT, ".ts")))
    )
      rmSync(join(dist, file));
  }
}

function run(script: string): void {
  const { status, stdout, stderr } = spawnSync(process.execPath, [script], {
    cwd: ROOT,
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(`The build failed:\n${stdout}${stderr}`);
}

export default function freshBuild(): void {
  run(".ci/build-pages.js");
  // With this set the tests run the source, through tsx.
  if (process.env.KITELINE_TEST_SOURCE) return;
  run(createRequire(import.meta.url).resolve("typescript/bin/tsc"));
  removeOrphans();
}
