import { findPostgresInstallations } from "@howdah/host";
import { expect, test } from "vitest";
import { inNewEpoch } from "../../procedures/flip.ts";
import { readDeclarations } from "../../secrets/declarations.ts";
import { deployableOf, ensureSecrets } from "../../secrets/ensure.ts";
import { stateWith } from "../../templates/test-kit.ts";
import { readTarget } from "./target.ts";

test("a job's properties have at most 100 KiB", async () => {
  const [installed] = await findPostgresInstallations(process.env.HOWDAH_PG_BIN);
  const deployable = deployableOf(await ensureSecrets(await stateWith(), null));
  const properties = { a: "x".repeat(100 * 1024 - '{"a":""}'.length) };
  deployable.manifest.releases.push({ name: "tools", version: "1" });
  deployable.manifest.instance_groups[0].jobs.push({ name: "probe", release: "tools", properties });
  const stored = {
    stemcells: [{ name: "howdah-host", operating_system: "host", version: "1.9" }],
    howdah: [{ version: "0.1.0", programs: "p" }],
    releases: [{ name: "tools", version: "1", jobs: ["probe"], digest: "d" }],
  };
  const read = () => readTarget(deployable, stored, [{ ...installed, major: 15, version: "15.10" }]);
  expect((await read()).node.jobs).toHaveLength(1);
  properties.a += "x";
  await expect(read()).rejects.toThrow("limit of 100 KiB");
});

test("an instance is flipped by force at most 213 times", () => {
  expect(() => inNewEpoch({ epoch: { number: 213 } })).toThrow("only 213 times");
});

test.each([
  ["password", "length", 16, 15],
  ["password", "length", 200, 201],
  ["certificate", "duration", 36_500, 36_501],
  ["certificate", "alternative_names", ["a".repeat(253)], ["a".repeat(254)]],
])("a %s's %s has its limit", (type, option, last, next) => {
  const named = type === "certificate" && { common_name: "a" };
  const declare = (value) =>
    readDeclarations({ variables: [{ name: "a", type, options: { ...named, [option]: value } }] });
  expect(declare(last)).toMatchObject([{ options: { [option]: last } }]);
  expect(() => declare(next)).toThrow();
});
