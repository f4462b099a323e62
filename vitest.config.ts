import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { configDefaults, defineConfig } from "vitest/config";

const ROOT = fileURLToPath(new URL(".", import.meta.url)).replaceAll("\\", "/");
const SOURCE = ["shared", "firmware", "host", "hil"].map((folder) => `${ROOT}${folder}/`);
const SLOW = "test/**/*.slow.test.ts";
/** These need vitest to load the source, in a process each. */
const MOCKING = readdirSync(`${ROOT}test`, { recursive: true, encoding: "utf8" })
  .map((name) => `test/${name.replaceAll("\\", "/")}`)
  .filter((path) => path.endsWith(".slow.test.ts") && readFileSync(ROOT + path, "utf8").includes("vi.mock("));

const common = {
  // A timeout only ends a test that hangs, so it allows for a busy machine.
  testTimeout: 180_000,
  hookTimeout: 240_000,
  execArgv: [
    // Simulated flights make much short-lived garbage, which a larger nursery collects in far fewer passes.
    "--max-semi-space-size=64",
    // Each new kind of flight has the core optimised again, so deep inlining costs more than it saves.
    "--max-inlined-bytecode-size-cumulative=200",
  ],
};

// Files share their worker's modules, so the compiler is loaded once and the core stays optimised.
const sharing = {
  ...common,
  isolate: false,
  setupFiles: "test/support/setup/index.ts",
  server: { deps: { external: SOURCE.map((path) => new RegExp(`^${path.replace(/\W/g, "\\$&")}`, "i")) } },
};

// Many slow tests only wait, on ports and interpreters, so even two cores keep three workers going.
const slow = { maxWorkers: 3, sequence: { groupOrder: 1 }, globalSetup: "test/support/fresh-build.ts" };
const quick = {
  // They never wait, and a further worker would only optimise the core once more.
  maxWorkers: Math.min(4, availableParallelism()),
  // No core is left for a collector's threads, and the heap would soon grow to this size anyway.
  execArgv: [
    ...common.execArgv,
    "--single-threaded-gc",
    "--min-semi-space-size=64",
    "--initial-old-space-size=512",
  ],
};

export default defineConfig({
  test: {
    // A watch cannot follow the imports of source that Node loads.
    forceRerunTriggers: [...configDefaults.forceRerunTriggers, ...SOURCE.map((path) => `${path}**`)],
    projects: [
      { test: { ...sharing, ...quick, name: "quick", include: ["test/**/*.test.ts"], exclude: [SLOW] } },
      { test: { ...sharing, ...slow, name: "slow", include: [SLOW], exclude: MOCKING } },
      { test: { ...common, ...slow, name: "mocking", include: MOCKING } },
    ],
  },
});
