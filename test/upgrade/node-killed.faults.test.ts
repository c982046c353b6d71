import { describe, expect, test } from "vitest";
import { AFTER_OPENING, BEFORE_OPENING, to, useUpgrades } from "./kills.ts";

const upgradeAndKill = useUpgrades();

describe.each(["primary", "standby"])("an upgrade whose %s dies", (victim) => {
  test.each(BEFORE_OPENING)("at '%s' ends whole", async (step) => {
    await upgradeAndKill("cluster", victim, step);
  });

  test.each(AFTER_OPENING)("at '%s' goes forward", async (step) => {
    expect(await upgradeAndKill("cluster", victim, step)).toBe(to);
  });
});
