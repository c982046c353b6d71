import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { describeTooOldPgBackRest, describeUntested, TESTED_VERSIONS } from "./versions.ts";

test("a bound takes in all of its patch releases, and numbers are compared as numbers", () => {
  for (const version of ["2.45", "2.54.1", "2.60.9"]) expect(describeUntested("pgbackrest", version)).toBeNull();
  expect(describeUntested("pgbackrest", "2.9")).toContain("is older");
  expect(describeUntested("pgbackrest", "2.100.0")).toContain("is newer");
  expect(describeUntested("postgres", "99-beta1")).toContain("is newer");
  expect(describeTooOldPgBackRest("2.53", 17)).toContain("2.53.1");
  expect(describeTooOldPgBackRest("2.53.1", 17)).toBeNull();
});

test("the manual states the same range", () => {
  const manual = readFileSync(new URL("../../../docs/install.md", import.meta.url), "utf8").replace(/ +/g, " ");
  for (const { name, oldest, newest } of Object.values(TESTED_VERSIONS)) {
    expect(manual).toContain(`| ${name} | ${oldest} | ${newest} |`);
  }
});
