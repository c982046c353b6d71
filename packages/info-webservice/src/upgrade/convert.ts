// What is done while apps wait: the copy takes the primary's last WAL, and becomes data of the new major.
import { copyFile, rename } from "node:fs/promises";
import { join } from "node:path";
import { type AgentConfig, HowdahError } from "@howdah/contracts";
import { runProgram, stampFormat, unlessMissing } from "@howdah/host";
import pg from "pg";
import { readControlFile } from "../data/control-file.ts";
import { FIRST_LOCK, saveLineage } from "../data/folder.ts";
import { readHistory } from "../data/timelines.ts";
import { writeMarker } from "../postgres/marker.ts";
import type { Session } from "../postgres/session.ts";
import type { Scratch } from "../restore/scratch.ts";
import {
  acceptVersions,
  carryOverVersions,
  type Index,
  indexesToRebuild,
  type RecordedVersions,
  readVersions,
} from "./collations.ts";
import { appDatabases } from "./databases.ts";
import { pgUpgrade } from "./pg-upgrade.ts";
import { replayedLsn } from "./prepare.ts";
import { rebuildClosed, reindexSettings } from "./reindex.ts";
import { inWorkshop, type Order } from "./workshop.ts";

/** A crash throws all of this away, and the result is flushed once, at the end. */
const UNSYNCED = { archive_mode: false, fsync: false };
const OUTDATED_EXTENSIONS = "SELECT name FROM pg_available_extensions WHERE installed_version <> default_version";

/** Runs on the last primary, of `term`, once every node is stopped. Leaves `new/data` stopped and durable. */
export function convert(config: AgentConfig, order: Order & { term: number }): Promise<void> {
  return inWorkshop(config, order, async (pair) => {
    const { old, fresh } = pair;
    await replayLastWal(config, old);
    const versions = new Map<string, RecordedVersions>();
    for (const database of await old.inDatabase("postgres", appDatabases)) {
      versions.set(database, await old.inDatabase(database, readVersions));
    }
    await old.stop();
    await pgUpgrade(pair, "--link");

    await fresh.start(UNSYNCED, {});
    const voters = order.next.members.filter(({ voter }) => voter).map(({ id }) => id);
    await fresh.inDatabase("postgres", (session) => writeMarker(session, order.term, voters));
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
  if ((await copy.inDatabase("postgres", replayedLsn)) <= primary.redoLsn) {
    throw stale("The primary no longer has all the WAL since it was copied.");
  }
}

/** With reindexing off, the old versions stay on record, so PostgreSQL warns of them and a later repair finds them. */
async function reindex(fresh: Scratch, versions: Map<string, RecordedVersions>): Promise<void> {
  const { enabled, all } = fresh.config.properties["postgresql-info-webservice"].major_upgrade.reindex;
  const work = new Map<string, Index[]>();
  for (const [database, recorded] of versions) {
    await fresh.inDatabase(database, async (session) => {
      await updateExtensions(session);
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
    if (versions.get(database)?.length) await fresh.inDatabase(database, (on) => acceptVersions(on, { unused: false }));
  }
}

/** Developers may not do it. One that their objects hold back goes on working at its old version. */
async function updateExtensions(session: Session): Promise<void> {
  for (const name of await session.names(OUTDATED_EXTENSIONS)) {
    await session.run(`ALTER EXTENSION ${pg.escapeIdentifier(name)} UPDATE`).catch((error: unknown) => {
      if (!(error instanceof pg.DatabaseError)) throw error;
    });
  }
}

function stale(cause: string): HowdahError {
  return new HowdahError("failed", "CopyIsStale", `${cause} The copy may lack writes, so it is not upgraded.`);
}
