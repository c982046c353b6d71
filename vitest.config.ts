import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    projects: [
      { test: { name: "unit", include: ["packages/*/src/**/*.test.ts"], testTimeout: 30_000, isolate: false, maxWorkers: 2 } },
      {
        test: {
          name: "product",
          include: ["test/**/*.test.ts"],
          globalSetup: "test/harness/build.ts",
          setupFiles: "test/harness/own-ports.ts",
          testTimeout: 180_000,
          hookTimeout: 180_000,
          // Clusters mostly wait on timers and disks, so three files fit on two cores.
          maxWorkers: 3,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});
