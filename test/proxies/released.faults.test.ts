// The last release's router and PgBouncer, beside and under today's code.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { isRunning, signalProcess } from "../../packages/host/src/index.ts";
import { eventually, type Howdah, query } from "../harness/index.ts";
import { hasReleased, startReleased, switchToToday } from "../harness/released.ts";
import { createShop, type Shop } from "../operator/shop.ts";
import { bind, keepBusy, running } from "./kit.ts";

describe.skipIf(!hasReleased)("a pooled instance of the last release", () => {
  let howdah: Howdah;
  let shop: Shop;

  beforeAll(async () => {
    howdah = await startReleased();
    shop = await createShop(howdah, "single", { pooling: "transaction", max_connections: 40 });
    await switchToToday(howdah);
  });
  afterAll(() => howdah?.dispose());

  test("has its frozen router replaced with no control plane, even before its update", async () => {
    await eventually("the supervisor", async () =>
      (await howdah.processes()).some(({ command }) => command.includes("supervisor.mjs")),
    );
    await howdah.kill();
    const router = (await howdah.processes()).find(({ command }) => command.includes("router.mjs"));

    signalProcess(router, "SIGSTOP");

    await eventually("the router to end", () => !isRunning(router));
    await eventually("apps to be served", () => query(shop.uri, "select").catch(() => null));
    await howdah.up();
  });

  test("has its full PgBouncer make room for that of the update", async () => {
    const uris = [shop.uri, (await bind(howdah, "other")).uri];
    const older = await keepBusy(uris, 20);
    await older.progress();

    await howdah.succeed("errand", "deployment-updater");

    const newer = await keepBusy(uris, 20);
    expect(await running(howdah, "pgbouncer")).toHaveLength(2);
    for (const crowd of [older, newer]) await crowd.progress();
    const [primary] = await shop.healthy();
    const held = "select count(*)::int from pg_stat_activity where usename like 'binding%' and pid <> pg_backend_pid()";
    expect((await query(shop.direct(primary), held))[0].count).toBeLessThanOrEqual(30);
    for (const crowd of [older, newer]) expect(await crowd.end()).toEqual([]);
  });
});
