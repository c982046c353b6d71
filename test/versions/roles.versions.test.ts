import { describe } from "vitest";
import { roleCases } from "../broker/roles.cases.ts";
import { roleLifeCases } from "../broker/roles-life.cases.ts";
import { MATRIX, programsOf } from "./matrix.ts";

describe.each(MATRIX.filter(({ isEdge }) => isEdge))("roles on PostgreSQL $major", (row) => {
  roleCases({ from: row.major, options: programsOf(row) });
});

describe.each(MATRIX.filter(({ major }) => major === 14 || major === 17))("roles from PostgreSQL $major on", (row) => {
  roleLifeCases({ from: row.major, to: row.upgradeTo, options: programsOf(row) });
});
