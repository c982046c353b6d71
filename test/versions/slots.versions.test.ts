import { describe } from "vitest";
import { condaBinDir } from "../../scripts/setup/versions.mjs";
import { gatewayCases } from "../cdc/gateway.cases.ts";
import { MATRIX } from "./matrix.ts";

describe.each(MATRIX)("change data capture on PostgreSQL $major", ({ major }) => {
  gatewayCases({ major, binDir: condaBinDir("postgresql", major) });
});
