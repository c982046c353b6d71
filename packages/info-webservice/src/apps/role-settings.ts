// PostgreSQL applies the stored settings of the role that logs in. A binding acts as another role, so what an app stores with
// ALTER ROLE CURRENT_USER SET would do nothing. The agent copies such settings to the logins that act as that role.
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import pg from "pg";
import * as z from "zod";
import { BINDING_PREFIX, isGarbled, OWNER_ROLE, REPLICATION_ROLE } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";

/** Lists a digest of each copied entry, which tells those from the login's own. */
const MARK = "howdah.inherited";
/**
 * Stored with the replication role. It lists the entries that were there before any agent copied them. Apps have lived
 * without those, so an update must not bring them to life.
 */
const DORMANT = "howdah.dormant";
const NEVER_COPIED = ["role", "session_authorization", MARK];

/** Differs after any change. */
export const SETTINGS_VERSION = {
  name: "settings_version",
  text: "SELECT coalesce(md5(string_agg(xmin::text || ctid::text, '')), '') AS name FROM pg_db_role_setting",
};

const STORED = `
  SELECT rolname AS role, datname AS database, setconfig AS entries,
    ARRAY(SELECT pg_get_userbyid(roleid)::text FROM pg_auth_members WHERE member = setrole) AS groups
  FROM pg_db_role_setting JOIN pg_roles ON pg_roles.oid = setrole LEFT JOIN pg_database ON pg_database.oid = setdatabase`;

/** Each entry is `name=value`. A null database means all. */
const stored = z.object({
  role: z.string(),
  database: z.string().nullable(),
  entries: z.array(z.string()),
  groups: z.array(z.string()),
});
export type Stored = z.infer<typeof stored>;

/** Inside a transaction. ALTER ROLE makes and locks the row, but would quote a list such as `search_path` anew. */
export async function inheritSettings(session: Session): Promise<void> {
  const rows = (await session.rows(stored, STORED)).filter(({ role, database }) => !isGarbled(`${role}${database}`));
  const { awake, dormant } = withoutDormant(rows);
  if (dormant !== null) await session.run(`ALTER ROLE ${REPLICATION_ROLE} SET ${DORMANT} = '${dormant}'`);
  for (const { role, database, entries } of outdatedLogins(awake)) {
    const holder = `${pg.escapeIdentifier(role)}${database === null ? "" : ` IN DATABASE ${pg.escapeIdentifier(database)}`}`;
    await session.run(`ALTER ROLE ${holder} ${entries.length === 0 ? "RESET ALL" : `SET ${MARK} = ''`}`);
    await session.run(
      `UPDATE pg_db_role_setting SET setconfig = $3 WHERE setrole = (SELECT oid FROM pg_roles WHERE rolname = $1)
         AND setdatabase = coalesce((SELECT oid FROM pg_database WHERE datname = $2), 0)`,
      [role, database, entries],
    );
  }
}

/** `dormant` is the new list, or null if it stays. An entry leaves it when it is reset or changed. */
export function withoutDormant(rows: Stored[]): { awake: Stored[]; dormant: string | null } {
  const listed = settingIn(rows.find(({ role }) => role === REPLICATION_ROLE)?.entries ?? [], DORMANT);
  const keyOf = ({ database }: Stored, entry: string): string => digestOf(`${database} ${entry}`);
  const ofOwner = rows.filter(({ role }) => role === OWNER_ROLE);
  const keys = ofOwner.flatMap((row) => row.entries.map((entry) => keyOf(row, entry)));
  const dormant = keys.filter((key) => listed?.includes(key) ?? true).sort();
  const awake = rows.map((row) =>
    ofOwner.includes(row)
      ? { ...row, entries: row.entries.filter((entry) => !dormant.includes(keyOf(row, entry))) }
      : row,
  );
  return { awake, dormant: dormant.join() === listed ? null : dormant.join() };
}

/** The rows that must change, as they should be. A login's own setting wins. */
export function outdatedLogins(rows: Stored[]): Omit<Stored, "groups">[] {
  const entriesOf = (role: string, database: string | null): string[] =>
    rows.find((row) => row.role === role && row.database === database)?.entries ?? [];
  const logins = new Set(rows.map(({ role }) => role).filter((role) => role.startsWith(BINDING_PREFIX)));
  return [...logins].flatMap((role) => {
    // A login can store any role's name, also that of one whose settings only a superuser may give.
    const named = settingIn(entriesOf(role, null), "role") ?? "";
    const source = rows.some((row) => row.role === role && row.groups.includes(named)) ? named : "";
    const databases = new Set(rows.flatMap((row) => (row.role === role || row.role === source ? [row.database] : [])));
    return [...databases].flatMap((database) => {
      const present = entriesOf(role, database);
      const entries = withInherited(present, source.startsWith(BINDING_PREFIX) ? [] : entriesOf(source, database));
      return isDeepStrictEqual(entries.toSorted(), present.toSorted()) ? [] : [{ role, database, entries }];
    });
  });
}

function withInherited(present: string[], source: string[]): string[] {
  const digests = settingIn(present, MARK)?.split(",") ?? [];
  const own = present.filter((entry) => nameOf(entry) !== MARK && !digests.includes(digestOf(entry)));
  const taken = [...NEVER_COPIED, ...own.map(nameOf)];
  const copied = source.filter((entry) => !taken.includes(nameOf(entry)));
  return copied.length === 0 ? own : [...own, ...copied, `${MARK}=${copied.map(digestOf).join(",")}`];
}

function nameOf(entry: string): string {
  return entry.slice(0, entry.indexOf("=")).toLowerCase();
}

function settingIn(entries: string[], name: string): string | undefined {
  return entries.find((entry) => nameOf(entry) === name)?.slice(name.length + 1);
}

function digestOf(entry: string): string {
  return createHash("sha256").update(entry).digest("hex").slice(0, 8);
}
