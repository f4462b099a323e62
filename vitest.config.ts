import { defineConfig } from "vitest/config";

const SLOW = "test/**/*.slow.test.ts";
// A timeout only ends a test that hangs, so it allows for a busy machine.
const timeouts = { testTimeout: 180_000, hookTimeout: 240_000 };
// Simulated flights make much short-lived garbage, which a larger nursery collects in far fewer passes.
const common = { ...timeouts, execArgv: ["--max-semi-space-size=64"] };

export default defineConfig({
  test: {
    // Many tests only wait, on ports and interpreters, so even two cores keep three workers going.
    maxWorkers: 3,
    projects: [
      { test: { ...common, name: "slow", include: [SLOW], globalSetup: "test/support/fresh-build.ts" } },
      // Its files share their workers' modules, so the compiler is loaded once and the core stays optimised.
      { test: { ...common, name: "quick", include: ["test/**/*.test.ts"], exclude: [SLOW], isolate: false } },
    ],
  },
});
