// pg_stat_statements counts for the whole server, and shows its counts wherever the extension is installed. Howdah has
// its own copy in the database `postgres`, so it needs none in an app's database, and trusts none there.
import { type DiagnosticAnswer, HowdahError, MAX_QUERIES, MAX_TEXT_CHARACTERS, queryCost } from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import * as z from "zod";
import { OWN_ROLES } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";

const REPLAY_WAIT_MS = 2000;

/** The library defines its settings only when it is preloaded. */
const STATE = `
  SELECT EXISTS (SELECT FROM pg_settings WHERE name = 'pg_stat_statements.max') AS "isLoaded",
    pg_is_in_recovery() AS "isStandby",
    (SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'pg_stat_statements') AS schema`;
const state = z.object({ isLoaded: z.boolean(), isStandby: z.boolean(), schema: z.string().nullable() });

/** A statement inside a function is left out, since its caller's time includes it. */
const costliest = (schema: string): string => `
  SELECT queryid::text AS id, datname AS database, min(left(query, ${2 * MAX_TEXT_CHARACTERS})) AS query,
    sum(calls)::float8 AS calls, sum(total_exec_time) AS total_ms, max(max_exec_time) AS max_ms, sum(rows)::float8 AS rows
  FROM ${schema}.pg_stat_statements JOIN pg_database ON pg_database.oid = dbid
  WHERE toplevel AND calls > 0 AND datname <> 'postgres'
    AND userid NOT IN (SELECT oid FROM pg_roles WHERE rolname IN (${OWN_ROLES}))
  GROUP BY queryid, datname ORDER BY total_ms DESC LIMIT ${MAX_QUERIES}`;

export async function listQueries(session: Session): Promise<DiagnosticAnswer<"queries">> {
  return session.rows(queryCost.omit({ mean_ms: true }), costliest(await provideExtension(session)));
}

export async function resetQueries(session: Session): Promise<null> {
  await session.run(`SELECT ${await provideExtension(session)}.pg_stat_statements_reset()`);
  return null;
}

/** Gives its schema, quoted. The primary installs it when first asked, and the standbys get it from there. */
function provideExtension(session: Session): Promise<string> {
  const provide = async (): Promise<string | null> => {
    const { isLoaded, isStandby, schema } = await session.row(state, STATE);
    if (!isLoaded) {
      throw new HowdahError("refused", "StatisticsOff", "The instance does not load pg_stat_statements.", {
        hint: 'Add "pg_stat_statements" to its parameter install_plugins. That update restarts its nodes.',
      });
    }
    if (schema === null && !isStandby) await session.run("CREATE EXTENSION pg_stat_statements SCHEMA public");
    return schema;
  };
  const onTimeout = (): Error =>
    new HowdahError("unavailable", "NoPrimary", "A standby shows queries only once its primary has been asked too.", {
      hint: "Ask for all nodes while there is a primary.",
    });
  return waitFor(provide, { timeoutMs: REPLAY_WAIT_MS, intervalMs: 20, onTimeout });
}
