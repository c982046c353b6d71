import { expect, onTestFinished, test } from "vitest";
import { hasPgBackRest } from "../../packages/host/src/index.ts";
import { startFakeS3 } from "./fake-s3.ts";
import { APP, openSite, task } from "./site.ts";

test.skipIf(!(await hasPgBackRest()))("S3 takes and restores backups and WAL, after a half-made stanza", async () => {
  const s3 = await startFakeS3();
  onTestFinished(() => s3.stop());
  const site = await openSite(s3.repository);
  onTestFinished(() => site.dispose());
  const shop = await site.create("shop", 1);
  await shop.backups.flush();
  for (const key of s3.objects.keys()) if (!key.endsWith("/archive.info")) s3.objects.delete(key);

  const backup = await shop.backups.backUp({ id: "one" }, task().signal);
  await shop.cluster.createRole(APP);
  await shop.sql("create table notes as select 1 as id");
  const time = await shop.now();
  await shop.sql("drop table notes");
  await shop.backups.restore({ point: { time }, roles: [APP] }, task());
  expect(await shop.ids()).toEqual([1]);

  await site.director.delete("shop", task());
  const archive = site.deployer.archive(shop.key);
  expect(await archive.list()).toEqual([backup]);
  expect(await archive.range()).not.toBeNull();
  await expect(site.deployer.archive({ ...shop.key, passphrase: "wrong" }).list()).rejects.toThrow(/cannot be read/);
  await archive.destroy();
  expect([...s3.objects.keys()]).toEqual([]);
});
