// Makes restored data this cluster's own, before any app or node can reach it.

import { join } from "node:path";
import { type AgentConfig, errorCode, type NodeTaskOf, type NodeTaskResult } from "@howdah/contracts";
import { planRestore, readHoldings, syncFolder } from "@howdah/host";
import pg from "pg";
import { forEachAppDatabase, inAppDatabase } from "../apps/connect.ts";
import { FURTHER_DATABASE } from "../apps/declared.ts";
import {
  bindingRoles,
  denyLogin,
  denyOtherLogins,
  grantLogins,
  provideDatabasesOf,
  readableFor,
} from "../apps/logins.ts";
import { prepareDatabases } from "../apps/prepare.ts";
import { removeRole } from "../apps/remove-role.ts";
import { backrestOf } from "../archive/settings.ts";
import { saveLineage } from "../data/folder.ts";
import { sizeOf } from "../data/inspect.ts";
import { readHistory } from "../data/timelines.ts";
import { forgetRegistry } from "../logical/registry.ts";
import { writeMarker } from "../postgres/marker.ts";
import { OWNER_ROLE, REPLICATION_ROLE, scramVerifier } from "../postgres/roles.ts";
import { inOwnDatabase, type Session } from "../postgres/session.ts";
import { replay } from "./replay.ts";
import { Scratch } from "./scratch.ts";

type Stage = NodeTaskOf<"stage-restore">;

/** The old cluster serves meanwhile, and each of its failovers takes the next timeline. */
const SPARE_TIMELINES = 10;
const LOCK_NOT_AVAILABLE = "55P03";

/** The first database of a source whose template calls it otherwise. It is the oldest, unless an app has dropped it. */
const UNDER_ANOTHER_NAME = `
  SELECT datname AS name FROM pg_database WHERE datdba = '${OWNER_ROLE}'::regrole
    AND shobj_description(oid, 'pg_database') IS DISTINCT FROM '${FURTHER_DATABASE}'
    AND NOT EXISTS (SELECT FROM pg_database WHERE datname = $1) ORDER BY oid LIMIT 1`;

export async function stage(
  config: AgentConfig,
  folder: string,
  { source, point, roles, after, is_fork }: Stage,
): Promise<NodeTaskResult<"stage-restore">> {
  const backrest = backrestOf(config, source);
  const holdings = await readHoldings(backrest, config.properties.postgresql.version);
  const plan = planRestore(holdings, point);
  const scratch = await Scratch.make(config, folder);
  await replay(scratch, backrest, plan, Math.max(after.timeline, holdings.newestTimeline) + SPARE_TIMELINES);

  const { database, replication_password } = config.properties.postgresql;
  const voters = config.members.filter(({ voter }) => voter).map(({ id }) => id);
  await inOwnDatabase(scratch, async (session) => {
    await writeMarker(session, after.term, voters);
    const verifier = pg.escapeLiteral(await scramVerifier(replication_password));
    await session.run(`ALTER ROLE ${REPLICATION_ROLE} PASSWORD ${verifier}`);
    if (!is_fork) return;
    await denyOtherLogins(session);
    await forgetRegistry(session);
    const [found] = await session.names(UNDER_ANOTHER_NAME, [database]);
    if (!found) return;
    await session.run(`ALTER DATABASE ${pg.escapeIdentifier(found)} RENAME TO ${pg.escapeIdentifier(database)}`);
  });
  await admitOnly(scratch, database, roles);
  await scratch.stop();

  const { timeline } = await readHistory(scratch.data);
  await syncFolder(join(scratch.data, "postgresql.auto.conf"));
  await syncFolder(join(scratch.data, "pg_wal"));
  await saveLineage(scratch.data, [{ timeline, term: after.term }]);
  return { timeline, bytes: await sizeOf(scratch.data) };
}

/** A role that cannot be dropped stays without its login, and fails no restore. */
async function admitOnly(scratch: Scratch, database: string, roles: Stage["roles"]): Promise<void> {
  const admit = async (session: Session): Promise<string[]> => {
    await session.run("SET lock_timeout = '2s'");
    const unbound = (await bindingRoles(session)).filter((name) => !roles.some((role) => role.name === name));
    for (const name of unbound) await denyLogin(session, name);
    await provideDatabasesOf(session, database, roles);
    await grantLogins(session, database, roles);
    return unbound;
  };
  const unbound = await inOwnDatabase(scratch, admit).catch(async (error: unknown) => {
    if (errorCode(error) !== LOCK_NOT_AVAILABLE) throw error;
    // Nobody else is connected, so a prepared transaction holds a role, and would for ever.
    await forEachAppDatabase(scratch, (each) => inAppDatabase(scratch, each, "catalog", rollBackPrepared));
    return inOwnDatabase(scratch, admit);
  });
  for (const name of unbound) await removeRole(scratch, name);
  // A prepared transaction may hold a lock. The data is worth more than a reader's grants, which a new binding gives too.
  await prepareDatabases(scratch, readableFor(database, roles)).catch((error: unknown) => {
    if (!(error instanceof pg.DatabaseError)) throw error;
  });
}

/** Only those that have changed a role or a database. The others are for their coordinator to decide. */
async function rollBackPrepared(session: Session): Promise<void> {
  const prepared = `
    SELECT gid AS name FROM pg_prepared_xacts WHERE database = current_database() AND transaction::text IN (
      SELECT own.transactionid::text FROM pg_locks AS own JOIN pg_locks AS shared USING (virtualtransaction)
      WHERE shared.database = 0 AND shared.mode <> 'AccessShareLock'
      UNION ALL SELECT xmax::text FROM pg_database)`;
  for (const id of await session.names(prepared)) await session.run(`ROLLBACK PREPARED ${pg.escapeLiteral(id)}`);
}
