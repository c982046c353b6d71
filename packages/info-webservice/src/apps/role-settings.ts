// PostgreSQL applies the stored settings of the role that logs in. A binding acts as another role, so what an app stores with
// ALTER ROLE CURRENT_USER SET would do nothing. The agent copies such settings to the logins that act as that role.
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import pg from "pg";
import * as z from "zod";
import { BINDING_PREFIX } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";

/** Lists a digest of each copied entry, which tells those from the login's own. */
const MARK = "howdah.inherited";
const NEVER_COPIED = ["role", "session_authorization", MARK];

/** Differs after any change. */
export const SETTINGS_VERSION = {
  name: "settings_version",
  text: "SELECT coalesce(md5(string_agg(xmin::text || ctid::text, '')), '') AS name FROM pg_db_role_setting",
};

const STORED = `
  SELECT rolname AS role, datname AS database, setconfig AS entries
  FROM pg_db_role_setting JOIN pg_roles ON pg_roles.oid = setrole LEFT JOIN pg_database ON pg_database.oid = setdatabase`;

/** Each entry is `name=value`. A null database means all. */
const stored = z.object({ role: z.string(), database: z.string().nullable(), entries: z.array(z.string()) });
export type Stored = z.infer<typeof stored>;

/** Inside a transaction. ALTER ROLE makes and locks the row, but would quote a list such as `search_path` anew. */
export async function inheritSettings(session: Session): Promise<void> {
  for (const { role, database, entries } of outdatedLogins(await session.rows(stored, STORED))) {
    const holder = `${pg.escapeIdentifier(role)}${database === null ? "" : ` IN DATABASE ${pg.escapeIdentifier(database)}`}`;
    await session.run(`ALTER ROLE ${holder} ${entries.length === 0 ? "RESET ALL" : `SET ${MARK} = ''`}`);
    await session.run(
      `UPDATE pg_db_role_setting SET setconfig = $3 WHERE setrole = (SELECT oid FROM pg_roles WHERE rolname = $1)
         AND setdatabase = coalesce((SELECT oid FROM pg_database WHERE datname = $2), 0)`,
      [role, database, entries],
    );
  }
}

/** The rows that must change, as they should be. A login's own setting wins. */
export function outdatedLogins(rows: Stored[]): Stored[] {
  const entriesOf = (role: string, database: string | null): string[] =>
    rows.find((row) => row.role === role && row.database === database)?.entries ?? [];
  const logins = new Set(rows.map(({ role }) => role).filter((role) => role.startsWith(BINDING_PREFIX)));
  return [...logins].flatMap((role) => {
    const source = settingIn(entriesOf(role, null), "role") ?? "";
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
