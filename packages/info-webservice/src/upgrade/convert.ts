// What is done while apps wait: the copy takes the primary's last WAL, and becomes data of the new major.

import { copyFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type AgentConfig, errorCode, HowdahError } from "@howdah/contracts";
import { runProgram, stampFormat, unlessMissing } from "@howdah/host";
import { inAppDatabase } from "../apps/connect.ts";
import { updateExtensions } from "../apps/extensions.ts";
import { TEMPLATE } from "../apps/prepare.ts";
import { readControlFile } from "../data/control-file.ts";
import { FIRST_LOCK, saveLineage } from "../data/folder.ts";
import { readHistory } from "../data/timelines.ts";
import { writeMarker } from "../postgres/marker.ts";
import { inOwnDatabase } from "../postgres/session.ts";
import type { Scratch } from "../restore/scratch.ts";
import { type AppCode, removeAppCode, restoreAppCode } from "./app-code.ts";
import {
  acceptVersions,
  carryOverVersions,
  type Index,
  indexesToRebuild,
  type RecordedVersions,
  readVersions,
} from "./collations.ts";
import { pgUpgrade } from "./pg-upgrade.ts";
import { replayedLsn } from "./prepare.ts";
import { databasesToUpgrade } from "./rehearse.ts";
import { rebuildClosed, reindexSettings } from "./reindex.ts";
import { type UpgradeStaging, withScratchPair } from "./staging.ts";

/** A crash throws all of this away, and the result is flushed once, at the end. */
const UNSYNCED = { archive_mode: false, fsync: false };

/** Runs on the last primary, of `term`, once every node is held. Leaves `new/data` stopped and durable. */
export async function convert(config: AgentConfig, order: UpgradeStaging & { term: number }): Promise<void> {
  // It changes the copy as it goes, so it cannot begin again on the same one.
  await writeFile(join(order.folder, "converting"), "", { flag: "wx" }).catch((error: unknown) => {
    throw errorCode(error) === "EEXIST"
      ? new HowdahError("failed", "UpgradeInterrupted", "The upgrade was interrupted.")
      : error;
  });
  return withScratchPair(config, order, async (pair) => {
    const { old, fresh } = pair;
    await replayLastWal(config, old);
    const versions = new Map<string, RecordedVersions>();
    const appCode = new Map<string, AppCode>();
    for (const database of await databasesToUpgrade(old)) {
      versions.set(database, await inAppDatabase(old, database, "catalog", readVersions));
      appCode.set(database, await removeAppCode(old, database));
    }
    await old.stop();
    await pgUpgrade(pair, "--link");

    await fresh.start(UNSYNCED, {});
    const voters = order.next.members.filter(({ voter }) => voter).map(({ id }) => id);
    await inOwnDatabase(fresh, (session) => writeMarker(session, order.term, voters));
    for (const [database, code] of appCode) {
      // While the apps' code is still out of their scripts' reach.
      await inAppDatabase(fresh, database, "catalog", updateExtensions);
      await restoreAppCode(fresh, database, code);
    }
    await inAppDatabase(fresh, TEMPLATE, "catalog", updateExtensions);
    await reindex(fresh, versions);
    await fresh.stop();

    await unlessMissing(copyFile(join(old.data, FIRST_LOCK), join(fresh.data, FIRST_LOCK)));
    await stampFormat(fresh.data);
    await saveLineage(fresh.data, [{ timeline: 1, term: order.term }]);
    await runProgram(join(fresh.config.bin_dir, "initdb"), ["--sync-only", fresh.data]);
  });
}

/** The primary's last record is its shutdown checkpoint, so a copy that has replayed it lacks no write. */
async function replayLastWal({ bin_dir, data_dir }: AgentConfig, copy: Scratch): Promise<void> {
  const [primary, copied] = await Promise.all([
    readControlFile(bin_dir, data_dir),
    readControlFile(bin_dir, copy.data),
  ]);
  if (primary.state !== "shut down") throw stale("The primary did not shut down cleanly.");
  const { timeline } = await readHistory(copy.data);
  if (copied.systemId !== primary.systemId || timeline !== primary.checkpointTimeline) {
    throw stale("The primary has changed since it was copied.");
  }
  await rename(join(copy.data, "standby.signal"), join(copy.data, "recovery.signal"));
  const recovery = { restore_command: 'cp "$HOWDAH_WAL/%f" "%p"', recovery_target_timeline: "current" };
  await copy.start({ ...UNSYNCED, ...recovery }, { HOWDAH_WAL: join(data_dir, "pg_wal") });
  if ((await inOwnDatabase(copy, replayedLsn)) <= primary.redoLsn) {
    throw stale("The primary no longer has all the WAL since it was copied.");
  }
}

/** With reindexing off, the old versions stay on record, so PostgreSQL warns of them and a later repair finds them. */
async function reindex(fresh: Scratch, versions: Map<string, RecordedVersions>): Promise<void> {
  const { enabled, all } = fresh.config.properties["postgresql-info-webservice"].major_upgrade.reindex;
  const work = new Map<string, Index[]>();
  for (const [database, recorded] of versions) {
    await inAppDatabase(fresh, database, "catalog", async (session) => {
      await carryOverVersions(session, recorded);
      if (enabled) work.set(database, await indexesToRebuild(session, { all }));
    });
  }
  if ([...work.values()].some((indexes) => indexes.length > 0)) {
    await fresh.stop();
    await fresh.start({ ...reindexSettings(fresh.config), ...UNSYNCED }, {});
  }
  for (const [database, indexes] of work) {
    await rebuildClosed(fresh, database, indexes);
    if (versions.get(database)?.length)
      await inAppDatabase(fresh, database, "catalog", (on) => acceptVersions(on, { unused: false }));
  }
}

function stale(cause: string): HowdahError {
  return new HowdahError("failed", "CopyIsStale", `${cause} The copy may lack writes, so it is not upgraded.`);
}
