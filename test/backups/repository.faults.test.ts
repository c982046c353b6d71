// One node whose repository gets new keys, moves and breaks. Each case builds on those before it.
import { rename } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { signalProcess } from "../../packages/host/src/index.ts";
import { startFakeS3 } from "../archive/fake-s3.ts";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { pending } from "../sources/kit.ts";

let howdah: Howdah;
let shop: Shop;
let s3: Awaited<ReturnType<typeof startFakeS3>>;

const settings = (repository) => ({ maintenance: { allow_blocking: true }, backups: { repository } });
const folder = (name) => ({ type: "folder", path: join(howdah.scratch, name) });
const backups = async () => (await howdah.admin("GET", `${SHOP}/backups`)).body;
const backedUp = (count) =>
  eventually(
    `backup ${count}`,
    async () => (await backups()).filter(({ status }) => status === "done").length === count,
  );
const archiving = (failing) =>
  eventually(`archiving to ${failing ? "fail" : "work"}`, async () => {
    const { archiving } = await shop.status();
    return archiving?.failing === failing && archiving;
  });

async function restartWith(repository) {
  await howdah.kill("SIGTERM");
  await howdah.up({ config: settings(repository) });
}

beforeAll(async () => {
  s3 = await startFakeS3();
  howdah = await startHowdah({ backups: true, config: settings(s3.repository) });
  shop = await createShop(howdah, "single");
  await backedUp(1);
});
afterAll(async () => {
  await howdah?.dispose();
  await s3?.stop();
});

test("a revoked key is reported without a write, and the new one reaches a blocked instance by itself", async () => {
  await howdah.admin("POST", "/admin/stemcells", {
    body: { name: "howdah-host", operating_system: "host", version: "9" },
  });
  await howdah.succeed("maintenance", "block", "shop");
  const [{ agent_pid, postgres_pid }] = await shop.healthy();

  s3.login.secret_access_key = "the-next-secret-key";
  expect((await archiving(true)).problem).toMatch(/403.*howdah doctor/);
  await restartWith({ ...s3.repository, ...s3.login });

  await archiving(false);
  expect(await shop.healthy()).toMatchObject([{ agent_pid, postgres_pid }]);
  expect(await pending(howdah)).toMatchObject([{ type: "stemcell" }]);
  expect(await backups()).toHaveLength(1);
});

test("a folder that cannot be made is reported, and a usable one gets a backup at once", async () => {
  await howdah.writeFile("a-file", "");
  await restartWith(folder("a-file/below"));
  expect((await archiving(true)).problem).toContain("a-file");

  await restartWith(folder("first"));

  await backedUp(2);
  await archiving(false);
});

test("a move reaches an instance that is stopped, and its times can be restored from the new place", async () => {
  await howdah.succeed("stop", "shop");
  await howdah.kill("SIGTERM");
  await rename(folder("first").path, folder("second").path);
  await howdah.up({ config: settings(folder("second")) });
  await howdah.succeed("start", "shop");
  await shop.write();
  const [{ time }] = await query(shop.uri, "select clock_timestamp()::text as time");
  await query(shop.uri, "drop table orders");
  await eventually("the range to reach that time", async () => {
    return Date.parse((await howdah.admin("GET", `${SHOP}/pitr`)).body.end_time) > Date.parse(time);
  });

  await howdah.succeed("create", "copy", "-c", JSON.stringify({ restore_from: { instance_id: "shop", time } }));

  const copy = (await howdah.succeed("bind", "copy")).stdout.trim();
  expect(await query(copy, "select id from orders")).toEqual([{ id: 0 }]);
  await howdah.succeed("delete", "copy");
});

test("a folder that is emptied is reported without a write, until the next backup", async () => {
  const part = join(folder("second").path, (await howdah.admin("GET", `${SHOP}/manifest`)).body.name);
  for (const name of ["backup", "archive", "eras"])
    await rename(join(part, name), join(howdah.scratch, `lost-${name}`));

  await eventually("a backup to be asked for", async () => (await shop.status()).archiving?.needs_backup);

  await howdah.succeed("backup", "create", "shop");
  expect((await shop.status()).archiving).toMatchObject({ problem: null });
});

test.each(["postmaster", "archiver"])("the archive command ends when its %s is killed", async (victim) => {
  await restartWith(folder("a-file/below"));
  await archiving(true);
  const [{ agent_pid, postgres_pid }] = await shop.healthy();
  // More than a segment of WAL, which cannot be archived.
  await query(shop.uri, `create table ${victim} as select generate_series(1, 500000)`);
  const find = async (words) => (await howdah.processes()).find(({ command }) => words.test(command));
  const loop = await eventually("the archive command", () => find(/^sh -c.* until test -e/));
  const byPid = async (pid) => (await howdah.processes()).find((each) => each.pid === pid);
  const agent = await byPid(agent_pid);

  // Neither this agent nor a successor may be the one who cleans up.
  await howdah.killWithSupervisor();
  signalProcess(agent, "SIGSTOP");
  signalProcess(victim === "archiver" ? await find(/^postgres: .*archiver/) : await byPid(postgres_pid), "SIGKILL");

  await eventually("the archive command to end", async () => !(await byPid(loop.pid)), 10_000);
  signalProcess(agent, "SIGCONT");
});
