// Today's procedures on the last release's agents, which have no hold and no tasks, and on what that release left half
// done. The release cannot open a control database that today's code has migrated, so each case has a Howdah of its own.
import { describe, expect, onTestFinished, test } from "vitest";
import { backup, instanceDrift, interventionResult } from "../../packages/contracts/src/index.ts";
import { type HowdahOptions, query } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { hasReleased, startReleased, switchToToday } from "../harness/released.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { commandNodes, expectPrimarySite } from "../sites/kit.ts";
import { majorAt } from "../upgrade/instance.ts";

const WITH_BACKUPS = {
  backups: true,
  config: { backups: { every_hours: null }, maintenance: { allow_blocking: true } },
};

async function releasedShop(plan: string, options: HowdahOptions = {}, parameters = {}) {
  const howdah = await startReleased(options);
  onTestFinished(() => howdah.dispose());
  const shop = await createShop(howdah, plan, parameters);
  await shop.expectNothingLost();

  /** The release begins the operation and dies at the step. Today's code takes it from there. */
  async function handOver(method: string, path: string, body: object | undefined, step: string) {
    const accepted = await howdah.admin(method, SHOP + path, { body });
    await shop.killAt(accepted, step);
    await switchToToday(howdah);
    const outcome = await shop.outcome(accepted);
    expect(outcome.steps).toContain("Resuming after an interruption");
    return outcome;
  }

  async function backUpAndSpoil() {
    const { id } = await howdah.json(backup, "backup", "create", "shop");
    await query(shop.uri, "insert into orders values (-1)");
    return id;
  }

  return { howdah, shop, handOver, backUpAndSpoil };
}

async function expectRestored(shop: Shop) {
  expect(await query(shop.uri, "select from orders where id < 0")).toEqual([]);
  await shop.expectNothingLost();
}

describe.skipIf(!hasReleased)("on the last release's agents", () => {
  test("a blocked instance is verified, restored and recovered, and keeps its agents", async () => {
    const { howdah, shop, backUpAndSpoil } = await releasedShop("cluster", WITH_BACKUPS);
    const id = await backUpAndSpoil();
    await howdah.succeed("maintenance", "block", "shop");
    await switchToToday(howdah);

    await howdah.succeed("backup", "verify", "shop", id);
    await howdah.succeed("backup", "restore", "shop", id);
    await expectRestored(shop);

    const [, chosen] = await shop.healthy();
    const result = await howdah.json(interventionResult, "recover", "shop", "--node", chosen.id, "--accept-data-loss");
    expect(result.node).toBe(chosen.id);
    await shop.expectNothingLost();

    const [{ blocked, available_updates }] = await howdah.json(instanceDrift.array(), "drift");
    expect(blocked).toBe(true);
    expect(available_updates).toContainEqual(expect.objectContaining({ type: "release", name: "howdah" }));
  });
});

describe.skipIf(!hasReleased)("an operation that the last release left half done", () => {
  test.each(["Restoring the backup", "Stopping the nodes", "Starting on the restored data"])(
    "a restore finishes from: %s",
    async (step) => {
      const { shop, handOver, backUpAndSpoil } = await releasedShop("cluster", WITH_BACKUPS);

      const outcome = await handOver("POST", `/backups/${await backUpAndSpoil()}/restore`, undefined, step);

      expect(outcome.state, outcome.description).toBe("succeeded");
      await expectRestored(shop);
    },
  );

  test.each(["Stopping the standbys", "Resetting the locks"])("a recovery finishes from: %s", async (step) => {
    const { shop, handOver } = await releasedShop("cluster");
    const [primary] = await shop.healthy();

    const outcome = await handOver("POST", "/recovery", undefined, step);

    expect(outcome, outcome.description).toMatchObject({ state: "succeeded", result: { node: primary.id } });
    await shop.expectNothingLost();
  });

  test.each(["Copying the primary", "Running pg_upgrade", "Starting PostgreSQL", "Letting apps in"])(
    "an upgrade finishes or is undone from: %s",
    async (step) => {
      const { older, newer, env } = await twoMajors();
      const { shop, handOver } = await releasedShop("cluster", { env }, { version: older.major });

      const { state, steps, description } = await handOver("PATCH", "", { parameters: { version: newer.major } }, step);

      const hasOpened = steps.some((each) => each.startsWith("Letting apps in"));
      if (!hasOpened) expect(description).toContain("The upgrade was undone");
      await shop.expectNothingLost();
      expect([state, await majorAt(shop.uri)], description).toEqual(
        hasOpened ? ["succeeded", newer.major] : ["failed", older.major],
      );
    },
  );

  test("a lossless flip finishes", async () => {
    const { shop, handOver } = await releasedShop("cluster-two-sites");

    const outcome = await handOver("POST", "/flip", {}, "Moving the voters");

    expect(outcome.state, outcome.description).toBe("succeeded");
    await shop.expectNothingLost();
    await expectPrimarySite(shop, "z2");
  });

  test("a forced flip finishes", async () => {
    const { howdah, shop, handOver } = await releasedShop("cluster-two-sites");
    await commandNodes(howdah, "stop", [2, 1]);

    const outcome = await handOver("POST", "/flip", { accept_data_loss: true }, "Electing a primary");

    expect(outcome.state, outcome.description).toBe("succeeded");
    await commandNodes(howdah, "start", [1, 2]);
    await shop.expectNothingLost();
    await expectPrimarySite(shop, "z2");
  });
});
