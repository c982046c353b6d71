import { defineConfig } from "vitest/config";

/** The long fault runs, which `npm run test:faults` runs and `npm test` has no time for. */
const FAULTS = ["test/**/*.faults.test.ts"];
/** The runs on other versions of PostgreSQL and the tools, for `npm run test:versions`. */
const VERSIONS = ["test/**/*.versions.test.ts"];
/** The runs on a real Director, for `npm run test:bosh`. */
const BOSH = ["test/**/*.bosh.test.ts"];
/** The runs with the drivers and frameworks of apps, for `npm run test:apps`. */
const APPS = ["test/**/*.apps.test.ts"];

const onRealClusters = {
  globalSetup: "test/harness/build.ts",
  setupFiles: "test/harness/own-ports.ts",
  testTimeout: 180_000,
  hookTimeout: 180_000,
  // While one file waits on timers and disks, the others keep two cores busy.
  maxWorkers: 3,
  sequence: { groupOrder: 1 },
};

const unit = { include: ["packages/*/src/**/*.test.ts"], testTimeout: 30_000, isolate: false, maxWorkers: 2 };

export default defineConfig({
  test: {
    projects: [
      { test: { name: "unit", ...unit } },
      {
        test: {
          name: "product",
          include: ["test/**/*.test.ts"],
          exclude: [...FAULTS, ...VERSIONS, ...BOSH, ...APPS],
          ...onRealClusters,
        },
      },
      { test: { name: "faults", include: FAULTS, ...onRealClusters } },
      { test: { name: "apps", include: APPS, ...onRealClusters } },
      { test: { name: "bosh", include: BOSH, ...onRealClusters } },
      { test: { name: "versions", include: VERSIONS, ...onRealClusters } },
    ],
  },
});
