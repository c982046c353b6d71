import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { TUNABLES } from "../../packages/contracts/src/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { tunableRow } from "./manual.ts";
import { tunablesCases } from "./tunables.cases.ts";

const { older, newer } = await twoMajors();

describe.each([older, newer])("PostgreSQL $major", tunablesCases);

test("the manual's table has a row for each tunable, and no other", () => {
  const page = readFileSync(new URL("../../docs/parameters.md", import.meta.url), "utf8");
  const rows = page.split("## PostgreSQL's settings")[1].match(/^\| `.*/gm);
  expect(rows.map((row) => row.replace(/ +/g, " ").replaceAll("\\", ""))).toEqual(TUNABLES.map(tunableRow));
});
