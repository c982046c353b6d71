// The system's pgBackRest is upgraded under a cluster of the last release, whose agents then cannot archive.
import { chmod, rm, symlink } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { backup } from "../../packages/contracts/src/index.ts";
import { condaBinDir, toolDirs } from "../../scripts/setup/versions.mjs";
import { folderWith } from "../harness/folder.ts";
import { eventually, query } from "../harness/index.ts";
import { hasReleased, startReleased, switchToToday } from "../harness/released.ts";
import { createShop, SHOP } from "../operator/shop.ts";

test.skipIf(!hasReleased)(
  "after a newer pgBackRest, an update archives what has waited, and leaves no gap",
  async () => {
    const bin = folderWith({});
    await chmod(bin, 0o755);
    async function install(age) {
      await rm(join(bin, "pgbackrest"), { force: true });
      await symlink(
        join(
          toolDirs(age).find((dir) => dir.endsWith("pgbackrest")),
          "pgbackrest",
        ),
        join(bin, "pgbackrest"),
      );
    }
    await install("oldest");
    const env = { PATH: bin + delimiter + process.env.PATH, HOWDAH_PG_BIN: condaBinDir("postgresql", 15) };
    const howdah = await startReleased({ backups: true, env, config: { backups: { every_hours: null } } });
    onTestFinished(() => howdah.dispose());
    const shop = await createShop(howdah, "cluster");
    await howdah.json(backup, "backup", "create", "shop");

    await install("newest");
    await query(shop.uri, "create table bulk as select generate_series(1, 500000) as id");
    await eventually("the old agents to fail", async () =>
      (await shop.status()).archiving?.problem?.includes("repo-put"),
    );
    const [{ time }] = await query(shop.uri, "select clock_timestamp()::text as time");
    await query(shop.uri, "drop table bulk");

    await switchToToday(howdah);
    await shop.whileWriting(() => howdah.succeed("errand", "deployment-updater"));

    await eventually("the range to reach that time", async () => {
      return Date.parse((await howdah.admin("GET", `${SHOP}/pitr`)).body.end_time) > Date.parse(time);
    });
    await howdah.succeed("backup", "restore", "shop", "--time", time);
    expect(await query(shop.uri, "select count(*)::int from bulk")).toEqual([{ count: 500_000 }]);
  },
);
