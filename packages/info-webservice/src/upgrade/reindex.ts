// Rebuilding indexes: all at once on a node that apps cannot reach, or one by one beside them.
import { availableParallelism, totalmem } from "node:os";
import type { AgentConfig, PostgresSettings } from "@howdah/contracts";
import { inAppDatabase } from "../apps/connect.ts";
import {
  assertNoFailures,
  isAppRole,
  maintainEach,
  maintainedObject,
  type ObjectFailure,
} from "../apps/each-object.ts";
import { inOwnDatabase, type Postgres } from "../postgres/session.ts";
import type { Scratch } from "../restore/scratch.ts";
import { acceptVersions, type Index, indexesToRebuild } from "./collations.ts";

const MIB = 1024 * 1024;
/** PostgreSQL's own limit for the setting, where a long has 32 bits. */
const MOST_WORK_MEM_MB = 2047;

const HALF_BUILT = String.raw`
  SELECT indexrelid::regclass::text AS name, ${isAppRole("relowner")} AS "ofApps"
  FROM pg_index JOIN pg_class ON oid = indexrelid
  WHERE NOT indisvalid AND relkind = 'i' AND relname ~ '_cc(new|old)\d*$' AND relnamespace <> 'pg_toast'::regnamespace
    AND indrelid IN (SELECT indrelid FROM pg_index WHERE indexrelid::regclass::text = ANY ($1))`;

/** An online rebuild waits for the transactions that are older than itself. */
const ONLINE = { lock_timeout: "5min" };

export function reindexSettings(
  { properties }: Pick<AgentConfig, "properties">,
  { cpus, memoryBytes } = { cpus: availableParallelism(), memoryBytes: totalmem() },
): PostgresSettings {
  const perGather = Math.max(Math.floor(cpus / 4), 2);
  const workMemMb = Math.floor(memoryBytes / MIB / 2 / (cpus * perGather));
  return {
    max_connections: Math.max(4 * cpus, 128),
    max_worker_processes: cpus,
    max_parallel_workers: cpus,
    max_parallel_maintenance_workers: cpus,
    max_parallel_workers_per_gather: perGather,
    maintenance_work_mem: `${Math.min(Math.max(workMemMb, 64), MOST_WORK_MEM_MB)}MB`,
    ...properties["postgresql-info-webservice"].major_upgrade.reindex.pg_ctl_start_opts,
  };
}

/** With one job for each CPU, on a server that runs with `reindexSettings`. */
export async function rebuildClosed(scratch: Scratch, database: string, indexes: Index[]): Promise<void> {
  if (indexes.length === 0) return;
  // A session in an app's database starts from neutral values, whatever the server's are.
  const ofSessions = await inOwnDatabase(scratch, (session) =>
    session.names("SELECT lower(name) AS name FROM pg_settings WHERE context = 'user'"),
  );
  const settings = Object.entries(reindexSettings(scratch.config))
    .filter(([name]) => ofSessions.includes(name.toLowerCase()))
    .map(([name, value]) => [name, String(value)]);
  const failures = await maintainEach(scratch, database, {
    objects: indexes,
    work: (session, { name }) => session.run(`REINDEX INDEX ${name}`),
    settings: Object.fromEntries(settings),
    jobs: availableParallelism(),
  });
  assertRebuilt(failures);
}

/** Gives the names of those that it has rebuilt. Apps go on writing, except to a table with an exclusion constraint. */
export async function rebuildOnline(postgres: Postgres, database: string): Promise<string[]> {
  const indexes = await inAppDatabase(postgres, database, "catalog", (on) => indexesToRebuild(on, { all: false }));
  const names = indexes.map(({ name }) => name);
  await dropHalfBuilt(postgres, database, names);
  const failures = await maintainEach(postgres, database, {
    objects: indexes,
    work: (session, { name, excludes }) => session.run(`REINDEX INDEX ${excludes ? "" : "CONCURRENTLY"} ${name}`),
    settings: ONLINE,
  });
  await dropHalfBuilt(
    postgres,
    database,
    failures.map(({ name }) => name),
  );
  assertRebuilt(failures);
  const settings = { ...ONLINE, synchronous_commit: "on" };
  await inAppDatabase(postgres, database, "catalog", (on) => acceptVersions(on, { unused: true }), { settings });
  return names;
}

function assertRebuilt(failures: ObjectFailure[]): void {
  assertNoFailures(failures, "ReindexFailed", (name) => `The index ${name} cannot be rebuilt`);
}

/** An online rebuild that was cut short leaves a copy, which every write would go on paying for. */
async function dropHalfBuilt(postgres: Postgres, database: string, indexes: string[]): Promise<void> {
  if (indexes.length === 0) return;
  await maintainEach(postgres, database, {
    objects: await inAppDatabase(postgres, database, "catalog", (on) =>
      on.rows(maintainedObject, HALF_BUILT, [indexes]),
    ),
    work: (session, { name }) => session.run(`DROP INDEX CONCURRENTLY IF EXISTS ${name}`),
    settings: ONLINE,
  });
}
