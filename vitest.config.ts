import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    projects: [
      { test: { name: "unit", include: ["packages/*/src/**/*.test.ts"], testTimeout: 30_000 } },
      {
        test: {
          name: "product",
          include: ["test/**/*.test.ts"],
          globalSetup: "test/harness/build.ts",
          testTimeout: 180_000,
          hookTimeout: 180_000,
          // Real clusters keep real time, so they do not share two cores with each other.
          fileParallelism: false,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});
