// Procedures on VMs, where the control plane reaches a disk only through the node's agent.
import { chown, readdir, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { backup } from "../../packages/contracts/src/index.ts";
import { eventually } from "../harness/index.ts";
import { openBoshWithBackups } from "./procedure-kit.ts";

const SHOP = "/admin/instances/shop";

describe("one cluster, which each case leaves as the next needs it", { timeout: 400_000 }, () => {
  let site = null;
  let shop = null;
  let backupId = "";

  const states = () => shop.deployment.instances.map(({ state }) => state);
  const major = async () => (await shop.sql("select current_setting('server_version_num')::int / 10000 as n"))[0].n;
  const standby = async () => shop.healthy().then(({ nodes, primary }) => nodes.find(({ id }) => id !== primary).id);
  const upgrade = () => site.howdah.admin("PATCH", SHOP, { body: { parameters: { version: site.newer.major } } });

  beforeAll(async () => {
    site = await openBoshWithBackups();
    shop = await site.create("shop");
    backupId = (await site.howdah.json(backup, "backup", "create", "shop")).id;
  }, 400_000);
  afterAll(() => site?.dispose());

  test("a fork at a point in time has the rows up to it", async () => {
    await shop.sql("insert into orders values (2)");
    const [{ now }] = await shop.sql("select now() + interval '1 ms' as now, pg_sleep(0.01)");
    await shop.sql("insert into orders values (3)");
    const { id } = (await site.howdah.admin("GET", SHOP)).body;
    const parameters = JSON.stringify({ restore_from: { instance_id: id, time: now.toISOString() } });

    await site.howdah.succeed("create", "copy", "--plan", "cluster", "-c", parameters);

    const copy = await site.appOf("copy");
    await copy.expectOrders([1, 2]);
    expect(copy.deployment.manifest).not.toContain("await_restore");
    for (const index of [0, 1, 2]) {
      expect((await readdir(copy.machines.storeOf(index))).join()).not.toContain("before-restore");
    }
    await site.howdah.succeed("delete", "copy", "--force");
  });

  test("a restore that fails leaves stopped the node that the operator had stopped", async () => {
    const stopped = await standby();
    await site.howdah.succeed("node", "stop", "shop", stopped);
    const before = states();
    const lost = [...site.s3.objects].filter(([key]) => key.includes("/bundle/"));
    for (const [key] of lost) site.s3.objects.delete(key);

    expect(await site.howdah.run("backup", "restore", "shop", backupId)).toMatchObject({ code: 1 });

    expect(states()).toEqual(before);
    for (const [key, content] of lost) site.s3.objects.set(key, content);
    await site.howdah.succeed("node", "start", "shop", stopped);
    await shop.expectOrders([1, 2, 3]);
  });

  test("a recovery onto a stopped node holds it from its start, so it is copied before it can catch up", async () => {
    const stopped = await standby();
    await shop.expectOrders([1, 2, 3]);
    await site.howdah.succeed("node", "stop", "shop", stopped);
    await shop.sql("insert into orders values (99)");

    await site.howdah.succeed("recover", "shop", "--node", stopped, "--accept-data-loss");

    await shop.expectOrders([1, 2, 3]);
  });

  test("a verification starts no node that the operator has stopped", async () => {
    await site.howdah.succeed("node", "stop", "shop", await standby());
    const tasks = site.fake.tasks.all.length;
    await site.howdah.succeed("backup", "verify", "shop", backupId);
    expect(site.fake.tasks.all).toHaveLength(tasks);
  });

  test.each(["Stopping the nodes", "Starting on the restored data"])(
    "a restore outlives the control plane at: %s",
    async (step) => {
      await shop.sql("insert into orders values (4)");
      const outcome = await site.crashAt(await site.howdah.admin("POST", `${SHOP}/backups/${backupId}/restore`), step);
      expect(outcome.state, outcome.description).toBe("succeeded");
      await shop.expectOrders([1]);
    },
  );

  test("a node whose VM was down when its hold ended learns of that from its peers", async () => {
    const index = Number((await standby()).slice(2));
    await shop.machines.halt(index);
    const missed = { revision: 1, held: [`pg${index}`], non_voters: [], on_trial: false };
    await shop.machines.writeToStore(index, "cluster.json", JSON.stringify(missed));
    await shop.machines.run(index, shop.deployment);
    await shop.expectOrders([1]);
  });

  test("WAL that a dead cluster had not archived is uploaded by hand, and can then be restored", async () => {
    const { machines, deployment } = shop;
    const index = Number((await shop.healthy()).primary.slice(2));
    await site.howdah.succeed("backup", "create", "shop");
    site.s3.rights.write = false;
    const [{ now }] = await shop.sql("select now() + interval '1 ms' as now, pg_sleep(0.01)");
    await shop.sql("create table filler as select repeat('x', 1000) from generate_series(1, 40000); drop table filler");
    const upload = (name, ...flags) => machines.hook(index, "archive-wal", `pg_wal/${name}`, name, ...flags);
    expect(await upload("any")).toMatchObject({ code: 1, stderr: expect.stringContaining("archives by itself") });
    await Promise.all(deployment.instances.map((each) => machines.halt(each.index, "SIGKILL")));
    site.s3.rights.write = true;

    const marks = await readdir(join(machines.storeOf(index), `postgresql${site.older.major}/pg_wal/archive_status`));
    const waiting = marks.flatMap((mark) => /^(\w{24})\.ready$/.exec(mark)?.[1] ?? []).sort();
    expect(waiting.length).toBeGreaterThan(1);
    const eras = () => [...site.s3.objects].filter(([key]) => key.includes("eras")).map(([, content]) => content);
    const before = eras();
    expect(await upload(waiting[0])).toMatchObject({ code: 0 });
    expect(eras()).toEqual(before);
    for (const name of waiting) {
      expect(await upload(name, "--newest")).toMatchObject({ code: 0, stderr: expect.not.stringContaining("missing") });
      expect([...site.s3.objects.keys()].join()).toContain(name);
    }
    expect(eras()).not.toEqual(before);
    expect(await upload("../PG_VERSION")).toMatchObject({ code: 1, stderr: expect.stringContaining("not a segment") });

    await Promise.all(deployment.instances.map((each) => machines.run(each.index, deployment)));
    await shop.expectOrders([1]);
    await site.howdah.succeed("backup", "restore", "shop", "--time", now.toISOString());
    await shop.expectOrders([1]);
  });

  test("a recovery by hand takes the BOSH instance's id, and standbys whose data was removed", async () => {
    const { machines, deployment } = shop;
    const chosen = deployment.instances[Number((await standby()).slice(2))];
    await site.howdah.succeed("stop", "shop");
    for (const { index } of deployment.instances) {
      const data = join(machines.storeOf(index), `postgresql${site.older.major}`);
      for (const folder of index === chosen.index ? [`${data}-locks`] : [`${data}-locks`, data]) {
        const visible = (await readdir(folder)).filter((name) => !name.startsWith("."));
        for (const name of visible) await rm(join(folder, name), { recursive: true });
      }
      const [lock, { uid, gid }] = [join(`${data}-locks`, "upstream_node.lock"), await stat(data)];
      await writeFile(lock, `${chosen.id}\n`);
      await chown(lock, uid, gid);
    }

    await site.howdah.succeed("start", "shop");

    await shop.expectOrders([1]);
    expect((await shop.status()).primary).toBe(`pg${chosen.index}`);
  });

  test("a check of an upgrade brings the new programs, and no other update", async () => {
    site.fake.catalog.stemcells.push("1.10");
    await site.howdah.succeed("upgrade", "shop", "--to", String(site.newer.major), "--check");
    expect(shop.deployment.manifest).toContain(`postgresql-${site.newer.major}`);
    expect(shop.deployment.manifest).not.toContain('"1.10"');
    expect(await major()).toBe(site.older.major);
  });

  test("an upgrade that is cut off in pg_upgrade is undone", async () => {
    const outcome = await site.crashAt(await upgrade(), "Running pg_upgrade");
    expect(outcome).toMatchObject({ state: "failed", description: expect.stringContaining("The upgrade was undone") });
    await shop.expectOrders([1]);
    expect(await major()).toBe(site.older.major);
    expect(shop.deployment.manifest).not.toContain("next_major");
  });

  test("one that is cut off as it lets apps in ends with only the new major, in the manifest and on the disks", async () => {
    const outcome = await site.crashAt(await upgrade(), "Letting apps in");
    expect(outcome.state, outcome.description).toBe("succeeded");
    await shop.expectOrders([1]);
    expect(await major()).toBe(site.newer.major);
    const old = `postgresql-?${site.older.major}`;
    expect(shop.deployment.manifest).not.toMatch(new RegExp(`${old}|next_major`));
    const stores = () => Promise.all([0, 1, 2].map((index) => readdir(shop.machines.storeOf(index))));
    await eventually("the old data to go", async () => !new RegExp(old).test(String(await stores())));
  });
});
