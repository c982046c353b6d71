// Sessions are ended, never cancelled: cancelling a commit that waits for standbys would report it as a success.
import { REPLICATION_ROLE, SUPERUSER } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";

const OF_CLIENTS = "FROM pg_stat_activity WHERE backend_type = 'client backend' AND usesysid IS NOT NULL";

export async function endAppSessions(session: Session): Promise<void> {
  const ofApps = `coalesce(usename, '') NOT IN ('${SUPERUSER}', '${REPLICATION_ROLE}')`;
  await session.run({ name: "end_apps", text: `SELECT pg_terminate_backend(pid) ${OF_CLIENTS} AND ${ofApps}` });
}

/** PostgreSQL lets a session outlive its role. */
export async function endOrphanedSessions(session: Session): Promise<void> {
  await session.run({
    name: "end_orphans",
    text: `SELECT pg_terminate_backend(pid) ${OF_CLIENTS} AND usename IS NULL`,
  });
}

/** Returns once they are gone. On a standby the role may already be dropped, so those without one go too. */
export async function endSessionsOf(session: Session, role: string): Promise<void> {
  await session.run(`SELECT pg_terminate_backend(pid, 5000) ${OF_CLIENTS} AND coalesce(usename, $1) = $1`, [role]);
}
