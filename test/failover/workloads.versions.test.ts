import { describe } from "vitest";
import { condaBinDir } from "../../scripts/setup/versions.mjs";
import { MATRIX } from "../versions/matrix.ts";
import { sharedLab } from "./shared-lab.ts";
import { testWorkloads } from "./workloads.ts";

describe.each(MATRIX)("PostgreSQL $major", ({ major }) => {
  testWorkloads(sharedLab({ binDir: condaBinDir("postgresql", major) }));
});
