import { defineConfig } from "vitest/config";

const SLOW = "test/**/*.slow.test.ts";
// A timeout only ends a test that hangs, so it allows for a busy machine.
const timeouts = { testTimeout: 180_000, hookTimeout: 240_000 };

export default defineConfig({
  test: {
    // Many tests only wait, on ports and interpreters, so even two cores keep three workers going.
    maxWorkers: 3,
    projects: [
      { test: { ...timeouts, name: "slow", include: [SLOW], globalSetup: "test/support/fresh-build.ts" } },
      { test: { ...timeouts, name: "quick", include: ["test/**/*.test.ts"], exclude: [SLOW] } },
    ],
  },
});
