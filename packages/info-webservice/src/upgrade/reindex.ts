// Rebuilding indexes: all at once on a node that apps cannot reach, or one by one beside them.
import { availableParallelism, totalmem } from "node:os";
import { type AgentConfig, describeError, HowdahError, type PostgresSettings } from "@howdah/contracts";
import type { Session } from "../postgres/session.ts";
import type { Scratch } from "../restore/scratch.ts";
import { acceptVersions, type Index, indexesToRebuild } from "./collations.ts";

const MIB = 1024 * 1024;
/** PostgreSQL's own limit for the setting, where a long has 32 bits. */
const MOST_WORK_MEM_MB = 2047;

const HALF_BUILT = String.raw`
  SELECT indexrelid::regclass::text AS name FROM pg_index JOIN pg_class ON oid = indexrelid
  WHERE NOT indisvalid AND relkind = 'i' AND relname ~ '_cc(new|old)\d*$' AND relnamespace <> 'pg_toast'::regnamespace
    AND indrelid IN (SELECT indrelid FROM pg_index WHERE indexrelid = to_regclass($1))`;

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

/** With one job for each CPU. */
export async function rebuildClosed(scratch: Scratch, database: string, indexes: Index[]): Promise<void> {
  const queue = [...indexes];
  const job = async (session: Session): Promise<void> => {
    for (let next = queue.shift(); next; next = queue.shift()) await rebuild(session, next.name, "");
  };
  const jobs = Math.min(availableParallelism(), indexes.length);
  await Promise.all(Array.from({ length: jobs }, () => scratch.inDatabase(database, job)));
}

/** Gives the names of those that it has rebuilt. Apps go on writing, except to a table with an exclusion constraint. */
export async function rebuildOnline(session: Session): Promise<string[]> {
  // Each waits for the transactions that are older than itself.
  await session.run("SET lock_timeout = '5min'");
  const indexes = await indexesToRebuild(session, { all: false });
  // One that cannot be rebuilt must not leave the others in doubt.
  const failures: unknown[] = [];
  for (const { name, excludes } of indexes) {
    await dropHalfBuilt(session, name);
    await rebuild(session, name, excludes ? "" : "CONCURRENTLY").catch(async (error: unknown) => {
      await dropHalfBuilt(session, name).catch(() => {});
      failures.push(error);
    });
  }
  if (failures.length > 0) throw failures[0];
  await acceptVersions(session, { unused: true });
  return indexes.map(({ name }) => name);
}

async function rebuild(session: Session, name: string, how: "" | "CONCURRENTLY"): Promise<void> {
  await session.run(`REINDEX INDEX ${how} ${name}`).catch((error: unknown) => {
    const message = `The index ${name} cannot be rebuilt: ${describeError(error)}.`;
    throw new HowdahError("failed", "ReindexFailed", message, { hint: "Correct its rows, or drop it." });
  });
}

/** An online rebuild that was cut short leaves a copy, which every write would go on paying for. */
async function dropHalfBuilt(session: Session, index: string): Promise<void> {
  const found = await session.names(HALF_BUILT, [index]);
  for (const name of found) await session.run(`DROP INDEX CONCURRENTLY IF EXISTS ${name}`);
}
