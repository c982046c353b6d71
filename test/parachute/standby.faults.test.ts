import { statfs, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { query, runToEnd } from "../harness/index.ts";
import { canPartition, Lab } from "../lab/index.ts";
import { openSession } from "./kit.ts";

const MIB = 2 ** 20;

test.skipIf(!canPartition)(
  "a standby whose volume is nearly full ends the report that holds up its replay",
  async () => {
    const lab = await Lab.start({ size: 3, config: { max_standby_streaming_delay: "1h" } });
    const [, standby] = await lab.healthy();
    onTestFinished(async () => {
      await standby.kill();
      await runToEnd("umount", ["--lazy", standby.folder]);
      await lab.dispose();
    });
    await query(lab.uri, "create table notes (text text)");
    await standby.stop();
    const move = 'mv "$0" "$0.old"; mkdir "$0"; mount -t tmpfs -o size=400m tmpfs "$0"; cp -a "$0.old/." "$0"';
    expect(await runToEnd("sh", ["-ec", move, standby.folder])).toMatchObject({ code: 0 });
    await standby.start();
    await lab.healthy();
    await lab.eventually("the table", () => query(standby.uri, "table notes").catch(() => false));
    const report = await openSession(standby.uri, "begin", "table notes");
    const ended = report.query("select pg_sleep(600)").catch(({ code }) => code);
    await query(lab.uri, "drop table notes");

    const { bavail, bsize } = await statfs(standby.folder);
    await writeFile(join(standby.folder, "filler"), Buffer.alloc(bavail * bsize - 20 * MIB));

    expect(await ended).toBe("57P01");
  },
);
