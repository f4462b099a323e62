import { defineConfig } from "vitest/config";

const SLOW = "test/**/*.slow.test.ts";
const timeouts = { testTimeout: 60_000, hookTimeout: 120_000 };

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
