import { describe, expect, onTestFinished, test } from "vitest";
import { condaBinDir } from "../../scripts/setup/versions.mjs";
import { MATRIX } from "../versions/matrix.ts";
import { importCases } from "./primary.cases.ts";
import { openKit } from "./primary-kit.ts";

const majors = MATRIX.map(({ major }) => major);
const pairs = [...majors.map((major) => [major, major]), [Math.min(...majors), Math.max(...majors)]];

describe.each(pairs)("an import from %i into PostgreSQL %i", (from, to) => {
  importCases({ sourceBinDir: condaBinDir("postgresql", from), binDir: condaBinDir("postgresql", to) });
});

test("a source that is newer than the instance is refused", async () => {
  const kit = await openKit({ sourceBinDir: condaBinDir("postgresql", 18), binDir: condaBinDir("postgresql", 14) });
  onTestFinished(() => kit.lab.dispose());
  const { findings } = await kit.imports.check((await kit.pair("select")).order);
  expect(findings[0]).toMatchObject({ severity: "blocking", code: "source-newer" });
});
