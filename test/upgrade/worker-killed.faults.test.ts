import { expect, test } from "vitest";
import { AFTER_OPENING, BEFORE_OPENING, from, to, useUpgrades } from "./kills.ts";

const upgradeAndKill = useUpgrades();

test("an upgrade whose worker dies in pg_upgrade is undone", async () => {
  expect(await upgradeAndKill("cluster", "worker", "Running pg_upgrade")).toBe(from);
});

test.each(BEFORE_OPENING.filter((step) => step !== "Running pg_upgrade"))(
  "an upgrade whose worker dies at '%s' ends whole",
  async (step) => {
    await upgradeAndKill("cluster", "worker", step);
  },
);

test.each(AFTER_OPENING)("an upgrade whose worker dies at '%s' goes forward", async (step) => {
  expect(await upgradeAndKill("cluster", "worker", step)).toBe(to);
});
