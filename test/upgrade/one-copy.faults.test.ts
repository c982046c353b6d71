// Upgrades in which only one node has the new major's data when apps come in.
import { describe, expect, test } from "vitest";
import { from, to, useUpgrades } from "./kills.ts";

const upgradeAndKill = useUpgrades();

describe.each(["single", "early"])("on the plan %s", (plan) => {
  test("the old data outlives a node that dies in pg_upgrade", async () => {
    expect(await upgradeAndKill(plan, "primary", "Running pg_upgrade")).toBe(from);
  });

  test("a node that dies as it starts ends whole", async () => {
    await upgradeAndKill(plan, "primary", "Starting PostgreSQL");
  });

  test("a node that dies as apps come in goes forward", async () => {
    expect(await upgradeAndKill(plan, "primary", "Letting apps in")).toBe(to);
  });
});
