import * as z from "zod";
import { IS_APP_DATABASE, OWN_ROLES } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";

const STATISTICS = `
  SELECT coalesce(sum(xact_commit), 0)::float8 AS commits, coalesce(sum(xact_rollback), 0)::float8 AS rollbacks,
    coalesce(sum(deadlocks), 0)::float8 AS deadlocks, coalesce(sum(pg_database_size(datid)), 0)::float8 AS size_bytes,
    current_setting('max_connections')::int AS max_connections,
    (SELECT count(*)::int FROM pg_stat_activity
     WHERE backend_type = 'client backend' AND usename NOT IN (${OWN_ROLES})) AS connections
  FROM pg_stat_database JOIN pg_database USING (datname) WHERE ${IS_APP_DATABASE}`;

const statistics = z.object({
  commits: z.number(),
  rollbacks: z.number(),
  deadlocks: z.number(),
  size_bytes: z.number(),
  max_connections: z.int(),
  connections: z.int(),
});

/** Of all the apps' databases. The counts fall when PostgreSQL has crashed, or a database is dropped. */
export type Statistics = z.infer<typeof statistics>;

/** On a connection of its own: sizing many files takes long, and on the agent's own it would look like a stall. */
export async function readStatistics(server: Server): Promise<Statistics> {
  const session = await server.connect();
  return session.row(statistics, STATISTICS).finally(() => {
    session.close();
  });
}
