// What a serving primary does after an upgrade or a new stemcell. Either may take hours.
import type { RebuiltIndexes } from "@howdah/contracts";
import * as z from "zod";
import { forEachAppDatabase, inAppDatabase } from "../apps/connect.ts";
import {
  assertNoFailures,
  isAppRole,
  maintainEach,
  maintainedObject,
  type ObjectFailure,
} from "../apps/each-object.ts";
import type { Server } from "../postgres/server.ts";
import { rebuildOnline } from "./reindex.ts";

/** A database's owner may analyze all that is in it, so no superuser is needed in the apps' own. */
const TABLES = `
  SELECT pg_class.oid::regclass::text AS name, ${isAppRole("relowner")} OR ${isAppRole("datdba")} AS "ofApps",
    relkind = 'p' AS "isPartitioned", relispartition AS "isPartition"
  FROM pg_class, pg_database
  WHERE datname = current_database() AND relkind IN ('r', 'm', 'p') AND relpersistence <> 't' AND NOT relisshared
  ORDER BY relnamespace = 'pg_catalog'::regnamespace, 1`;
const table = maintainedObject.extend({ isPartitioned: z.boolean(), isPartition: z.boolean() });
type Table = z.infer<typeof table>;

/** pg_upgrade leaves the planner without statistics, so rough ones come first. A partitioned table includes its parts. */
const STAGES: { target: string; covers(table: Table): boolean }[] = [
  { target: "1", covers: ({ isPartitioned }) => !isPartitioned },
  { target: "100", covers: ({ isPartition }) => !isPartition },
];
/** ANALYZE reads a sample of bounded size, so only a function that hangs takes this long. */
const TABLE_TIMEOUT = "10min";

export async function analyze(server: Server): Promise<object> {
  const failures: ObjectFailure[] = [];
  const failed = new Set<string>();
  for (const { target, covers } of STAGES) {
    await forEachAppDatabase(server, async (database) => {
      const tables = await inAppDatabase(server, database, "catalog", (session) => session.rows(table, TABLES));
      const outcome = await maintainEach(server, database, {
        objects: tables.filter((each) => covers(each) && !failed.has(`${database} ${each.name}`)),
        work: (session, { name }) => session.run(`ANALYZE (SKIP_LOCKED) ${name}`),
        settings: { default_statistics_target: target, statement_timeout: TABLE_TIMEOUT },
      });
      for (const { name } of outcome) failed.add(`${database} ${name}`);
      failures.push(...outcome.filter(({ error }) => !isDropped(error)));
    });
  }
  assertNoFailures(failures, "AnalyzeFailed", (name) => `The table ${name} cannot be analyzed`);
  return {};
}

export async function repairCollations(server: Server): Promise<RebuiltIndexes> {
  const { enabled } = server.config.properties["postgresql-info-webservice"].major_upgrade.reindex;
  const rebuilt: string[] = [];
  if (enabled) await forEachAppDatabase(server, async (each) => rebuilt.push(...(await rebuildOnline(server, each))));
  return { rebuilt };
}

/** Since the tables were listed. An error inside a function has a context. */
function isDropped({ code, where }: ObjectFailure["error"]): boolean {
  return (code === "42P01" || code === "3F000") && !where;
}
