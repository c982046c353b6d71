import { describe } from "vitest";
import { condaBinDir } from "../../scripts/setup/versions.mjs";
import { MATRIX } from "../versions/matrix.ts";
import { importCases } from "./primary.cases.ts";

const majors = MATRIX.map(({ major }) => major);
const pairs = [...majors.map((major) => [major, major]), [Math.min(...majors), Math.max(...majors)]];

describe.each(pairs)("an import from %i into PostgreSQL %i", (from, to) => {
  importCases({ sourceBinDir: condaBinDir("postgresql", from), binDir: condaBinDir("postgresql", to) });
});
