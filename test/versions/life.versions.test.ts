// A cluster's life on each row of the matrix. A case needs none of those before it, so that `-t` can choose any.
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import * as z from "zod";
import { backup } from "../../packages/contracts/src/index.ts";
import { TESTED_VERSIONS } from "../../packages/host/src/index.ts";
import { startFakeS3 } from "../archive/fake-s3.ts";
import { expectDiagnostics } from "../diagnostics/smoke.ts";
import { eventually, type Howdah, planNamed, query, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { canWrite, leaveOrphan, openSession, READ_ONLY } from "../parachute/kit.ts";
import { bind, expectSpread, portBehind, running } from "../proxies/kit.ts";
import { pending } from "../sources/kit.ts";
import { majorAt } from "../upgrade/instance.ts";
import { MATRIX, programsOf } from "./matrix.ts";

const values = { nodes: 3, disk_size_mb: 200 };
const plans = [planNamed("cluster", { values }), planNamed("haproxy", { values, ops_files: ["use-haproxy"] })];

test("the matrix has every major of the tested range, and both ends of that of Node.js", () => {
  const { postgres, node } = TESTED_VERSIONS;
  const count = Number(postgres.newest) - Number(postgres.oldest) + 1;
  expect(MATRIX.map(({ major }) => major)).toEqual(
    Array.from({ length: count }, (_, n) => Number(postgres.oldest) + n),
  );
  expect(new Set(MATRIX.map((row) => String(row.node)))).toEqual(new Set([node.oldest, node.newest]));
});

describe.each(MATRIX)("PostgreSQL $major with the $tools tools and Node.js $node", (row) => {
  let howdah: Howdah;
  let shop: Shop;
  let s3: Awaited<ReturnType<typeof startFakeS3>> | null;
  let config: Record<string, unknown>;

  const update = (parameters) => howdah.succeed("update", "shop", "-c", JSON.stringify(parameters));
  const backUp = () => howdah.json(backup, "backup", "create", "shop");
  const notes = async () => (await query(shop.uri, "select text from notes order by text")).map(({ text }) => text);
  const repositoryFiles = async () => {
    const folder = join(howdah.dataDir, "backups");
    return s3 ? [...s3.objects.keys()] : existsSync(folder) ? await readdir(folder, { recursive: true }) : [];
  };

  /** With `renews`, sessions end at each change. In no case may one go on as it did before the change. */
  async function expectParachuteToWork({ renews = false } = {}) {
    const write = (each) => each.query("insert into notes values ('one more')").then(() => "written");
    const ended = { message: expect.stringMatching(/Connection terminated|not queryable|ECONNRESET|EPIPE/) };
    const session = await openSession(shop.uri, "insert into notes values ('before')");
    await update({ max_disk_threshold: 1 });
    let later: typeof session;
    try {
      await expect(write(session)).rejects.toMatchObject(renews ? ended : READ_ONLY);
      for (let count = 0; count < 3; count++) expect(await canWrite(shop.uri)).toBe(false);
      later = await openSession(shop.uri, "select from notes");
    } finally {
      await update({ max_disk_threshold: null });
    }
    for (let count = 0; count < 3; count++) expect(await canWrite(shop.uri)).toBe(true);
    if (renews) await expect(write(later)).rejects.toMatchObject(ended);
    else for (const each of [session, later]) await write(each);
  }

  const expectToSeeInside = () =>
    expectDiagnostics(
      (...args) => howdah.json(z.unknown(), ...args),
      (text) => query(shop.uri, text),
    );

  beforeAll(async () => {
    s3 = row.isEdge ? await startFakeS3() : null;
    config = { plans, backups: { every_hours: null, ...(s3 && { repository: s3.repository }) } };
    howdah = await startHowdah({ ...programsOf(row), backups: true, config });
    shop = await createShop(howdah, "cluster", { version: String(row.major) });
    await query(shop.uri, "create table notes (text text)");
  });
  afterAll(async () => {
    await howdah?.dispose();
    await s3?.stop();
  });

  test("create, on the very versions that doctor calls tested", async () => {
    await shop.expectNothingLost();
    expect(await majorAt(shop.uri)).toBe(row.major);

    const { checks } = JSON.parse((await howdah.succeed("doctor", "--port", "0", "--json")).stdout);
    const found = (name) => checks.find(({ check }) => check === name);
    expect(found("PostgreSQL")).toMatchObject({ verdict: "ok" });
    expect(found("Node.js")).toMatchObject({ verdict: "ok", detail: expect.stringMatching(`^${row.node}\\.`) });
    for (const tool of ["pgbackrest", "pgbouncer", "haproxy"]) {
      const version = expect.stringContaining(`version ${TESTED_VERSIONS[tool][row.tools]}`);
      expect(found(tool)).toMatchObject({ verdict: "ok", detail: version });
    }
  });

  test("logs, sessions and queries", expectToSeeInside);

  test("failover", async () => {
    const [former] = await shop.healthy();
    await shop.whileWriting(async () => {
      await shop.write();
      // The supervisor replaces it.
      process.kill(former.agent_pid, "SIGSTOP");
      await eventually("another primary", async () => ![null, former.id].includes((await shop.status()).primary));
    });
  });

  test("switchover", async () => {
    const [, standby] = await shop.healthy();
    await shop.whileWriting(() => howdah.succeed("switchover", "shop", "--to", standby.id));
    expect(await portBehind(shop.uri)).toBe(standby.port);
  });

  test("a backup before the new primary's first checkpoint has ended", async () => {
    // That checkpoint takes a tenth of a second for each page that the standby has not written yet.
    await query(shop.uri, "create table ballast as select generate_series(1, 200000)");
    await howdah.succeed("switchover", "shop");
    expect(await backUp()).toMatchObject({ status: "done" });
    await query(shop.uri, "drop table ballast");
  });

  test("rollout", async () => {
    const before = (await shop.healthy()).map(({ postgres_pid }) => postgres_pid);
    const stemcell = { name: "howdah-host", operating_system: "host", version: "9" };
    await howdah.admin("POST", "/admin/stemcells", { body: stemcell });

    await shop.whileWriting(() => howdah.succeed("errand", "deployment-updater"));

    expect((await shop.healthy()).filter(({ postgres_pid }) => before.includes(postgres_pid))).toEqual([]);
    expect(await pending(howdah)).toEqual([]);
  });

  test("backup, verify, and restore to a time and to the backup", async () => {
    await query(shop.uri, "insert into notes values ('a')");
    const { id, status } = await backUp();
    expect(status).toBe("done");
    await howdah.succeed("backup", "verify", "shop");
    await query(shop.uri, "insert into notes values ('b')");
    const [{ time }] = await query(shop.uri, "select clock_timestamp()::text as time");
    await query(shop.uri, "drop table notes");

    await howdah.succeed("backup", "restore", "shop", "--time", time);
    expect(await notes()).toEqual(["a", "b"]);
    await howdah.succeed("backup", "restore", "shop", id);
    expect(await notes()).toEqual(["a"]);
    await shop.expectNothingLost();
  });

  test("parachute", () => expectParachuteToWork());

  test("orphaned files", async () => {
    const path = await leaveOrphan(shop, 2);

    expect((await howdah.succeed("remove-orphaned-files", "shop")).stdout).toMatch(/^Removed 2(\.\d)? MiB/);

    await shop.expectNothingLost();
    const [, ...standbys] = await shop.healthy();
    expect(standbys.filter(({ data_dir }) => existsSync(join(String(data_dir), path)))).toEqual([]);
  });

  test("pooling, through a switchover and the parachute", async () => {
    await update({ pooling: "transaction" });
    const backend = () => query(shop.uri, "select pg_backend_pid()");
    expect(await backend()).toEqual(await backend());

    await shop.whileWriting(() => howdah.succeed("switchover", "shop"));
    await expectParachuteToWork({ renews: row.tools === "newest" });
  });

  test.runIf(row.isEdge)("HAProxy, through a switchover", async () => {
    await howdah.succeed("update", "shop", "--plan", "haproxy", "-c", '{"pooling": null}');
    expect(await running(howdah, "haproxy")).not.toEqual([]);

    await shop.whileWriting(() => howdah.succeed("switchover", "shop"));

    const [primary, ...standbys] = await shop.healthy();
    expect(await portBehind(shop.uri)).toBe(primary.port);
    await expectSpread((await bind(howdah, "reader")).read_uri, standbys);
  });

  test.runIf(row.upgradeTo)("upgrade", async () => {
    await shop.whileWriting(() => howdah.succeed("upgrade", "shop", "--to", String(row.upgradeTo)));

    expect(await majorAt(shop.uri)).toBe(row.upgradeTo);
    expect((await howdah.admin("GET", `${SHOP}/backups`)).body[0]).toMatchObject({
      status: "done",
      version: row.upgradeTo,
    });
    await expectToSeeInside();
  });

  test("expiry leaves one stanza with one backup, and a delete nothing", async () => {
    await backUp();
    await backUp();
    await howdah.kill("SIGTERM");
    await howdah.up({ config: { ...config, backups: { ...config.backups, retention_days: 0.000_01 } } });
    const count = async (name) => (await repositoryFiles()).filter((file) => name.test(file)).length;

    await eventually("the expiry", async () => (await howdah.log()).includes("Backups have expired"));
    await eventually("one backup to be left", async () => (await count(/F\/backup\.manifest$/)) === 1);
    await eventually("one stanza to be left", async () => (await count(/archive\.info$|eras\/.*json$/)) === 2);
    await howdah.succeed("backup", "verify", "shop");

    await howdah.succeed("delete", "shop");
    await eventually("an empty repository", async () => (await repositoryFiles()).length === 0);
  });
});
