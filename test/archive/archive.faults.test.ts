// One cluster, and each case goes on from the one before.
import { existsSync, rmSync } from "node:fs";
import { readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { CONTINUOUS_ARCHIVING } from "../../packages/contracts/src/index.ts";
import { hasPgBackRest, identify } from "../../packages/host/src/index.ts";
import { eventually } from "../harness/index.ts";
import { outage } from "./outage.ts";
import { APP, openSite, task } from "./site.ts";

const REVOKED = { name: "binding_revoked", password: "the-password-that-is-revoked" };
const NEWER = { name: "binding_newer", password: "the-password-that-came-later" };

describe.skipIf(!(await hasPgBackRest()))("the archive", () => {
  let site: Awaited<ReturnType<typeof openSite>>;
  let shop: Awaited<ReturnType<typeof site.create>>;
  let fork: typeof shop;
  const known = { label: "", beforeDrop: "", afterDrop: "" };

  const stores = async () => (await shop.cluster.status()).nodes.map(({ data_dir }) => dirname(data_dir ?? ""));
  const healthy = () =>
    eventually("a healthy cluster", async () => {
      const status = await shop.cluster.status();
      return status.healthy && status;
    });

  beforeAll(async () => {
    site = await openSite();
    shop = await site.create("shop", 3);
    for (const login of [APP, REVOKED]) await shop.cluster.createRole(login);
    await shop.sql("create table notes (id int); insert into notes values (1)");
  });
  afterAll(() => site?.dispose());

  test("a backup is taken once, however often it is asked for", async () => {
    const { signal } = task();
    const [first, second] = await Promise.all([1, 2].map(() => shop.backups.backUp({ id: "one" }, signal)));
    expect(second).toEqual(first);
    expect(await site.deployer.archive(shop.key).list()).toEqual([first]);
    known.label = first.label;
  });

  test("an outage is announced, and what the dead primary had not archived is filled in", async () => {
    const end = await outage(shop.folder);
    await shop.sql("insert into notes values (2)");
    await expect(shop.backups.flush()).rejects.toThrow(/pgbackrest failed/);
    const { archiving, nodes, primary, healthy: isHealthy } = await shop.cluster.status();
    expect(archiving).toMatchObject({ failing: true, problem: expect.stringContaining("WAL archiving fails") });
    expect(isHealthy).toBe(true);

    const old = nodes.find(({ id }) => id === primary);
    process.kill(old.agent_pid, "SIGKILL");
    await eventually("a new primary", async () => ![null, primary].includes((await shop.cluster.status()).primary));
    await shop.sql("insert into notes values (3)");
    await end();
    await shop.backups.flush();
    expect((await shop.cluster.status()).archiving).toMatchObject({ problem: null, needs_backup: false });
    known.beforeDrop = await shop.now();
    await shop.sql("delete from notes; insert into notes values (4)");
    known.afterDrop = await shop.now();
  });

  test("a segment that no majority has stored stays out of the archive", async () => {
    await site.director.start("shop", task());
    const { nodes, primary } = await healthy();
    const [old, ...standbys] = nodes.toSorted((a, b) => Number(b.id === primary) - Number(a.id === primary));
    const [{ dead }] = await shop.sql("select pg_walfile_name(pg_current_wal_lsn() + 1) as dead");
    for (const { agent_pid } of standbys) process.kill(agent_pid, "SIGKILL");
    await eventually("no standby", async () => !standbys.some(({ postgres_pid }) => identify(postgres_pid)));
    // This closes the segment, and then waits for a majority.
    const flushing = new AbortController();
    const flushed = shop.backups.flush(flushing.signal).then(
      () => "archived",
      () => "gave up",
    );
    await eventually("the segment", () => existsSync(join(old.data_dir, `pg_wal/archive_status/${dead}.ready`)));
    await eventually("the primary to block", async () => (await shop.cluster.status()).primary === null);
    flushing.abort();
    expect(await flushed).toBe("gave up");

    process.kill(old.agent_pid, "SIGKILL");
    await Promise.all(standbys.map(({ id }) => site.director.startNode("shop", id, task())));
    await shop.backups.flush();
    await site.director.start("shop", task());
    const sameNumber = (await shop.files()).filter((file) => file.includes(`${dead.slice(8)}-`));
    expect(sameNumber).toEqual([expect.not.stringContaining(dead)]);
  });

  test("a time outside the range stops nothing", async () => {
    const restore = shop.backups.restore({ point: { time: "2001-01-01T00:00:00Z" }, roles: [APP] }, task());
    await expect(restore).rejects.toMatchObject({ code: "OutOfRange" });
    expect(await shop.ids()).toEqual([4]);
  });

  test("restored data that does not start is thrown away, and the old data serves again", async () => {
    const folders = await stores();
    const progress = (step) => {
      if (!step.startsWith("Stopping")) return;
      for (const store of folders) rmSync(join(store, "restoring/data/global/pg_control"), { force: true });
    };
    const restore = shop.backups.restore({ point: { label: known.label }, roles: [APP] }, task({ progress }));
    await expect(restore).rejects.toThrow(/was undone/);
    expect(await shop.ids()).toEqual([4]);
  });

  test("a restore that is cut off at each step carries on, and admits today's bindings alone", async () => {
    const request = { point: { time: known.beforeDrop }, roles: [APP, NEWER] };
    const { contextId } = task();
    for (const last of ["Stopping", "Starting", "Removing"]) {
      const crash = new AbortController();
      const progress = (step) => {
        if (!step.startsWith(last)) return;
        crash.abort(new Error("cut off"));
        crash.signal.throwIfAborted();
      };
      await expect(shop.backups.restore(request, task({ contextId, signal: crash.signal, progress }))).rejects.toThrow(
        "cut off",
      );
    }
    await shop.backups.restore(request, task({ contextId }));
    await healthy();
    expect(await shop.ids()).toEqual([1, 2, 3]);
    await shop.sql("insert into notes values (5)", NEWER);
    await expect(shop.sql("select 1", REVOKED)).rejects.toThrow();
    for (const store of await stores()) expect(await readdir(store)).not.toContain("before-restore");

    await shop.backups.restore(request, task({ contextId }));
    expect(await shop.ids()).toEqual([1, 2, 3, 5]);
  });

  test("a fork reaches a time that the restore abandoned, without the source's logins", async () => {
    const restoreFrom = { source: shop.key, point: { time: known.afterDrop } };
    fork = await site.create("fork", 1, { restoreFrom, opsFiles: ["small-backlog"] });
    await expect(fork.ids()).rejects.toThrow();
    await fork.cluster.createRole(APP);
    expect(await fork.ids()).toEqual([4]);
  });

  test("WAL past the limit is dropped, and the gap is announced until the next backup", async () => {
    const archiving = async () => (await fork.cluster.status()).archiving;
    const end = await outage(fork.folder);
    for (let segment = 0; segment < 4; segment++) await expect(fork.backups.flush()).rejects.toThrow();
    expect(await archiving()).toMatchObject({ pending_bytes: 32 * 2 ** 20, problem: expect.stringContaining("a gap") });
    await end();
    await fork.backups.flush();
    expect(await archiving()).toMatchObject({ failing: false, needs_backup: true });
    await fork.backups.backUp({ id: "after-the-gap" }, task().signal);
    expect(await archiving()).toMatchObject({ problem: null });
  });

  test("a backup works with archiving off, and older ones expire with their WAL", async () => {
    await fork.configure({ [CONTINUOUS_ARCHIVING]: false });
    const newest = await fork.backups.backUp({ id: "while-off" }, task().signal);
    await site.director.delete("fork", task());

    const archive = site.deployer.archive(fork.key);
    const labels = (await archive.list()).map(({ label }) => label);
    const segments = async () => (await fork.files()).filter((file) => /[0-9A-F]{24}-/.test(file)).length;
    const before = await segments();
    await expect(archive.expire(labels)).rejects.toMatchObject({ code: "LastBackup" });
    await archive.expire(labels.slice(1));
    expect(await archive.list()).toEqual([newest]);
    expect(await segments()).toBeLessThan(before);
    await archive.destroy();
    expect(existsSync(fork.folder)).toBe(false);
  });

  test("recover uploads the WAL that is still .ready before any node starts", async () => {
    const end = await outage(shop.folder);
    await shop.sql("insert into notes values (6)");
    await expect(shop.backups.flush()).rejects.toThrow();
    const { primary } = await healthy();
    await site.director.stop("shop", task());
    await end();
    const before = await shop.files();
    await site.deployer.procedures
      .recover(
        "shop",
        { node: primary, highestTerm: null },
        task({
          signal: AbortSignal.timeout(120_000),
          progress(step) {
            if (step.startsWith("Resetting")) throw new Error("far enough");
          },
        }),
      )
      .catch((error) => expect(error.message).toBe("far enough"));
    const added = (await shop.files()).filter((file) => !before.includes(file));
    expect(added.some((file) => /[0-9A-F]{24}-/.test(file))).toBe(true);
  });

  test("verify reads a backup, and finds a damaged file", async () => {
    expect(await shop.backups.verify(known.label, task())).toMatchObject({ tables: 1, rows: 1 });
    const bundle = join(
      shop.folder,
      (await shop.files()).find((file) => file.endsWith("bundle/1")),
    );
    const content = await readFile(bundle);
    expect(content.subarray(0, 4)).not.toEqual(Buffer.from([0x28, 0xb5, 0x2f, 0xfd]));
    await writeFile(bundle, content.fill(0, 1000, 100_000));
    await expect(shop.backups.verify(known.label, task())).rejects.toMatchObject({ code: "BackupUnusable" });
  });
});
