import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/fresh-build.ts",
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Many tests only wait, on ports and interpreters, so even two cores keep three workers going.
    maxWorkers: 3,
  },
});
