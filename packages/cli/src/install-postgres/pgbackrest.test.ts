import { expect, test } from "vitest";
import { takesPgBackRestFromApt } from "./pgbackrest.ts";

test.each([
  ["is too old for the major", "2.45-1", true, true, false],
  ["suits the major and old agents", "2.55.1-1", true, true, true],
  ["would stop old agents' archiving", "2.60.0-1.pgdg12+1", true, true, false],
  ["is that new, on a machine that has none", "2.60.0-1", false, true, true],
  ["is that new, and no other can be had", "2.60.0-1", true, false, true],
])("apt's pgBackRest that %s (%s)", (_, version, hasOwn, canUnpack, isTaken) => {
  expect(takesPgBackRestFromApt(version, 17, { hasOwn, canUnpack })).toBe(isTaken);
});
