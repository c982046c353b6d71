import * as z from "zod";
import { OWN_ROLES } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";

const STATISTICS = `
  SELECT xact_commit::float8 AS commits, xact_rollback::float8 AS rollbacks, deadlocks::float8,
    pg_database_size(datid)::float8 AS size_bytes,
    current_setting('max_connections')::int AS max_connections,
    (SELECT count(*)::int FROM pg_stat_activity
     WHERE backend_type = 'client backend' AND usename NOT IN (${OWN_ROLES})) AS connections
  FROM pg_stat_database WHERE datname = $1`;

const statistics = z.object({
  commits: z.number(),
  rollbacks: z.number(),
  deadlocks: z.number(),
  size_bytes: z.number(),
  max_connections: z.int(),
  connections: z.int(),
});

/** Of the apps' database. The counts start anew when PostgreSQL has crashed. */
export type Statistics = z.infer<typeof statistics>;

/** On a connection of its own: sizing many files takes long, and on the agent's own it would look like a stall. */
export async function readStatistics(server: Server): Promise<Statistics> {
  const session = await server.connect();
  return session.row(statistics, STATISTICS, [server.config.properties.postgresql.database]).finally(() => {
    session.close();
  });
}
