import { describe } from "vitest";
import { probeCases } from "../trust/probes.cases.ts";
import { MATRIX, programsOf } from "./matrix.ts";

describe.each(MATRIX)("the probes on PostgreSQL $major", (row) => {
  probeCases({ from: row.major, to: row.upgradeTo, options: programsOf(row) });
});
