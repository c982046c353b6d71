// One node, whose repository is damaged or gone. Each case goes on from the one before.
import { readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasPgBackRest } from "../../packages/host/src/index.ts";
import { outage } from "./outage.ts";
import { APP, openSite, task } from "./site.ts";

describe.skipIf(!(await hasPgBackRest()))("a damaged repository", () => {
  let site: Awaited<ReturnType<typeof openSite>>;
  let shop: Awaited<ReturnType<typeof site.create>>;
  let label: string;

  const restore = (point, context = task()) => shop.backups.restore({ point, roles: [APP] }, context);

  beforeAll(async () => {
    site = await openSite();
    shop = await site.create("shop", 1);
    await shop.cluster.createRole(APP);
    await shop.sql("create table notes (id int, body text); insert into notes values (1)");
    ({ label } = await shop.backups.backUp({ id: "first" }, task().signal));
  });
  afterAll(() => site?.dispose());

  /** As a flipped bit can leave it: it still decrypts and unpacks, under its own name. */
  async function spoilWal(name, words) {
    const find = async () => (await shop.files()).find((file) => file.includes(`${name}-`));
    const file = await find();
    const stored = join(shop.folder, file);
    const [{ data_dir }] = (await shop.cluster.status()).nodes;
    const copy = join(dirname(data_dir), name);
    const run = (...args) => shop.backrest.run([`--stanza=${file.split("/")[1]}`, `--pg1-path=${data_dir}`, ...args]);
    await run("archive-get", name, copy);
    const content = await readFile(copy);
    const offset = words.map((word) => content.indexOf(word)).find((found) => found >= 0);
    await writeFile(copy, content.fill(0, offset, offset + 1));
    await rm(stored);
    await run("archive-push", copy);
    await rename(join(shop.folder, await find()), stored);
  }

  test("a time is restored from an earlier backup when the newest is damaged", async () => {
    await shop.sql("insert into notes values (2)");
    const newest = await shop.backups.backUp({ id: "second" }, task().signal);
    const bundle = (await shop.files()).find((file) => file.endsWith(`${newest.label}/bundle/1`));
    const content = await readFile(join(shop.folder, bundle));
    await writeFile(join(shop.folder, bundle), content.fill(0, content.length >> 1));
    await shop.sql("insert into notes values (3)");
    const time = await shop.now();
    await shop.sql("delete from notes");

    await expect(restore({ label: newest.label })).rejects.toMatchObject({ code: "BackupUnusable" });
    await restore({ time });

    expect(await shop.ids()).toEqual([1, 2, 3]);
  });

  test("damage in the last segment is not taken for the end of the WAL", async () => {
    await shop.backups.flush();
    // So that the replay gets well into the segment.
    await shop.sql("insert into notes values (4)");
    const [{ segment }] = await shop.sql(
      "insert into notes values (5, 'first mark, second mark') returning pg_walfile_name(pg_current_wal_insert_lsn()) as segment",
    );
    const time = await shop.now();
    await shop.backups.flush();
    await site.director.stop("shop", task());
    // A page's header may lie within one of the two.
    await spoilWal(segment, ["first mark", "second mark"]);

    // The stop may have closed one more, and then the replay is seen to end early.
    const isLast = !(await shop.files()).some((file) => file.match(/([0-9A-F]{24})-/)?.[1] > segment);

    for (const point of [{ time }, { latest: true }]) {
      await expect(restore(point)).rejects.toThrow(isLast ? `${segment}, is damaged` : "ends early");
    }

    await site.director.start("shop", task());
    expect(await shop.ids()).toEqual([1, 2, 3, 4, 5]);
  });

  test("archiving that fails shows in the node's metrics", async () => {
    const [{ data_dir, info_url }] = (await shop.cluster.status()).nodes;
    const config = JSON.parse(await readFile(join(data_dir, "../../vm/config.json"), "utf8"));
    const { username, password } = config.properties["postgresql-info-webservice"];
    const headers = { authorization: `Basic ${btoa(`${username}:${password}`)}` };
    const end = await outage(shop.folder);
    await expect(shop.backups.flush()).rejects.toThrow();

    expect(await (await fetch(`${info_url}/metrics`, { headers })).text()).toMatch(/^howdah_node_archive_failing 1$/m);
    await end();
  });

  test("a restore that was cut off in its swap carries on without the repository", async () => {
    const crash = new AbortController();
    const progress = (step) => step.startsWith("Stopping") && crash.abort(new Error("cut off"));
    const first = task({ signal: crash.signal, progress });
    await expect(restore({ label }, first)).rejects.toThrow("cut off");
    await outage(shop.folder);

    await restore({ label }, task({ contextId: first.contextId }));

    expect(await shop.ids()).toEqual([1]);
  });
});
