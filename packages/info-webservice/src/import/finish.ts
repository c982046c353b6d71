// What makes a copy fit for apps. Each step may be repeated, and one that PostgreSQL refuses costs a warning, not the data.
import { inAppDatabase } from "../apps/connect.ts";
import { relations } from "./catalog.ts";
import { describeTrouble, type ImportJob, isPassing, onTarget, shareOut } from "./job.ts";
import { LOADING_SEARCH_PATH } from "./programs.ts";
import { liftGuard } from "./target.ts";

/** Readers can go on during the refresh of such a one. */
const REFRESHES_CONCURRENTLY = `
  SELECT FROM pg_class JOIN pg_index ON indrelid = pg_class.oid
  WHERE pg_class.oid = to_regclass($1) AND relispopulated AND indisunique AND indisvalid AND indexprs IS NULL AND indpred IS NULL`;

export async function openToApps(job: ImportJob): Promise<void> {
  const { server, record } = job;
  for (const statement of record.last_statements)
    await warnOnRefusal(job, `${statement} has failed`, () => onTarget(job, (session) => session.count(statement)));
  await liftGuard(server, record.database);
}

/** Gathers the planner's statistics, which the views' queries need too. */
export async function analyzeTables(job: ImportJob): Promise<void> {
  const query = `SELECT oid::regclass::text AS name FROM ${relations("rp")} AND NOT relispartition AND relowner IN (SELECT oid FROM pg_roles WHERE NOT rolsuper)`;
  const tables = await inAppDatabase(job.server, job.record.database, "catalog", (session) => session.names(query));
  await shareOut(tables, (mine) =>
    onTarget(
      job,
      async (session) => {
        for (const name of mine)
          await warnOnRefusal(job, `${name} has no statistics`, () => session.run(`ANALYZE ${name}`));
      },
      { search_path: LOADING_SEARCH_PATH, synchronous_commit: "local" },
    ),
  );
}

export async function refreshViews(job: ImportJob): Promise<void> {
  const settings = { search_path: LOADING_SEARCH_PATH, row_security: "on" };
  for (const name of job.record.materialized_views) {
    const refresh = (): Promise<unknown> =>
      onTarget(
        job,
        async (session) => {
          const how = (await session.run(REFRESHES_CONCURRENTLY, [name])).length > 0 ? "CONCURRENTLY " : "";
          await session.run(`REFRESH MATERIALIZED VIEW ${how}${name}`);
        },
        settings,
      );
    await warnOnRefusal(job, `The materialized view ${name} could not be refreshed`, refresh);
  }
}

async function warnOnRefusal({ record, source }: ImportJob, lead: string, work: () => Promise<unknown>): Promise<void> {
  await work().catch((error: unknown) => {
    if (isPassing(error)) throw error;
    record.warnings = [...new Set([...record.warnings, `${lead}: ${describeTrouble(source, error)}`])];
  });
}
