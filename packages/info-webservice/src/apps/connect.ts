// The one way into an app's database. That database is untrusted: an app owns it, so it chooses the stored settings, and
// can put its own code behind any name, even between two of our statements.

import { HowdahError } from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import * as z from "zod";
import { hasConsumers, provideSlotGuards } from "../logical/guards.ts";
import { IS_APP_DATABASE, isGarbled, MAINTENANCE_ROLE, OWNER_ROLE, SUPERUSER } from "../postgres/roles.ts";
import {
  fixedSettings,
  inOwnDatabase,
  type Login,
  lacksConnection,
  type Postgres,
  type Session,
  type Settings,
  SUPERUSER_SETTINGS,
} from "../postgres/session.ts";
import { liftConnectionLimit, provideMaintenanceRole } from "./access.ts";

/**
 * What the statements may do, which decides the role.
 * - "catalog": they evaluate no expression of an app, and plan no query on its relations. The superuser runs them.
 * - "app-code": all others. The maintenance role logs in for them, since a function could undo a mere SET ROLE.
 */
export type Access = "catalog" | "app-code";

export interface AppLoginOptions {
  /** In place of the neutral values. */
  settings?: Settings;
  /** The app's functions find names and read values as they do for the app. Only for "app-code". */
  keepsAppSemantics?: boolean;
}

/** These change what a function computes, but not whether a session works. */
const SEMANTIC_SETTINGS = [
  ...["array_nulls", "backslash_quote", "bytea_output", "DateStyle", "default_text_search_config"],
  ...["extra_float_digits", "IntervalStyle", "lc_monetary", "lc_numeric", "lc_time", "search_path"],
  ...["standard_conforming_strings", "TimeZone", "timezone_abbreviations", "transform_null_equals", "xmlbinary"],
  "xmloption",
];

/**
 * Every setting that this major lets an ordinary role store, with its built-in default. Those left out last for one
 * transaction, or are the client's to give. A module's settings are not listed until it is loaded.
 */
const DEFAULTS = `
  SELECT name, coalesce(boot_val, '') AS value FROM pg_settings
  WHERE context = 'user' AND name !~ '[.]' AND name NOT IN (
    'application_name', 'transaction_deferrable', 'transaction_isolation', 'transaction_read_only')`;
const setting = z.object({ name: z.string(), value: z.string() });

const UNLISTED_DEFAULTS: Settings = {
  client_encoding: "UTF8",
  "plpgsql.extra_errors": "none",
  "plpgsql.extra_warnings": "none",
  timezone_abbreviations: "Default",
};

/** The role's own name, which "$user" stands for in the apps' sessions, is the owner role's. */
const APPS_SEARCH_PATH = `
  SELECT replace(coalesce(
    (SELECT substr(entry, length('search_path=') + 1) FROM pg_db_role_setting, unnest(setconfig) AS entry
     WHERE starts_with(entry, 'search_path=') AND (
       setrole = 0 AND setdatabase = (SELECT oid FROM pg_database WHERE datname = $1)
       OR pg_has_role(nullif(setrole, 0), '${OWNER_ROLE}', 'member') AND setrole <> to_regrole('${MAINTENANCE_ROLE}')::oid)
     ORDER BY setrole <> 0, setrole DESC LIMIT 1),
    (SELECT boot_val FROM pg_settings WHERE name = 'search_path')), '"$user"', '${OWNER_ROLE}') AS name`;

const FREE_SLOT_WAIT_MS = 10_000;

export function inAppDatabase<T>(
  postgres: Postgres,
  database: string,
  access: Access,
  work: (session: Session) => Promise<T>,
  options: AppLoginOptions = {},
): Promise<T> {
  const use = async (login: Login): Promise<T> => {
    const session = await postgres.open(login);
    return work(session).finally(() => session.close());
  };
  return withAppLogin(postgres, database, access, use, options);
}

/** For a program that connects by itself, such as pg_dump. `use` is repeated while it finds no free connection. */
export async function withAppLogin<T>(
  postgres: Postgres,
  database: string,
  access: Access,
  use: (login: Login) => Promise<T>,
  { settings = {}, keepsAppSemantics = false }: AppLoginOptions = {},
): Promise<T> {
  const { login, restoreLimit } = await inOwnDatabase(postgres, async (session) => {
    const neutral = await neutralSettings(session, postgres.major);
    if (access === "catalog") {
      const login = { user: SUPERUSER, database, settings: { ...neutral, ...SUPERUSER_SETTINGS, ...settings } };
      return { login, restoreLimit: null };
    }
    await provideMaintenanceRole(session, database);
    // An app's function could make that role act as a binding with REPLICATION, also in a database that is quite new.
    if (await hasConsumers(session)) await inAppDatabase(postgres, database, "catalog", provideSlotGuards);
    const base = keepsAppSemantics ? await withAppSemantics(session, database, neutral) : neutral;
    const login = { user: MAINTENANCE_ROLE, database, settings: { ...base, ...settings } };
    return { login, restoreLimit: await liftConnectionLimit(session, database) };
  });
  try {
    return await (access === "catalog" ? use(login) : onceConnectionIsFree(() => use(login)));
  } finally {
    // A limit that stays lifted harms no app.
    if (restoreLimit) await inOwnDatabase(postgres, restoreLimit).catch(() => {});
  }
}

/** All of them, and not only those that are stored now: an app could store another before the login. */
async function neutralSettings(session: Session, major: number): Promise<Settings> {
  const defaults = (await session.rows(setting, DEFAULTS)).map(({ name, value }) => [name, value]);
  return { ...Object.fromEntries(defaults), ...UNLISTED_DEFAULTS, ...fixedSettings(major) };
}

async function withAppSemantics(session: Session, database: string, neutral: Settings): Promise<Settings> {
  const others = Object.entries(neutral).filter(([name]) => !SEMANTIC_SETTINGS.includes(name));
  const [searchPath = ""] = await session.names(APPS_SEARCH_PATH, [database]);
  // A login's options may take 10,000 bytes in all.
  return { ...Object.fromEntries(others), ...(Buffer.byteLength(searchPath) < 1000 && { search_path: searchPath }) };
}

/** PostgreSQL keeps connections in reserve for superusers alone. */
async function onceConnectionIsFree<T>(connect: () => Promise<T>): Promise<T> {
  const attempt = (): Promise<{ result: T } | false> =>
    connect().then(
      (result) => ({ result }),
      (error: unknown) => (lacksConnection(error) ? false : Promise.reject(error)),
    );
  const onTimeout = (): Error =>
    new HowdahError("conflict", "NoFreeConnection", "The apps hold every connection to the database.", {
      hint: "Close idle sessions, raise max_connections, or turn on pooling.",
    });
  return (await waitFor(attempt, { timeoutMs: FREE_SLOT_WAIT_MS, intervalMs: 200, onTimeout })).result;
}

/** The apps' own, and any that an operator has added, without those that `describeUnreachable` names. */
export async function appDatabases(session: Session): Promise<string[]> {
  return (await listDatabases(session)).flatMap(({ name, isReachable }) => (isReachable ? name : []));
}

/** A login with a garbled name would fail, or enter another database. No client can speak UTF-8 to MULE_INTERNAL. */
export async function describeUnreachable(session: Session): Promise<string | null> {
  const names = (await listDatabases(session)).flatMap(({ name, isReachable }) =>
    isReachable ? [] : JSON.stringify(name),
  );
  if (names.length === 0) return null;
  return `Howdah cannot enter the database ${names[0]}: its name is not UTF-8, or its encoding is MULE_INTERNAL. Drop it, or make it anew.`;
}

async function listDatabases(session: Session): Promise<{ name: string; isReachable: boolean }[]> {
  const query = `SELECT datname AS name, pg_encoding_to_char(encoding) AS value FROM pg_database
    WHERE datallowconn AND ${IS_APP_DATABASE} ORDER BY oid`;
  return (await session.rows(setting, query)).map(({ name, value }) => ({
    name,
    isReachable: !isGarbled(name) && value !== "MULE_INTERNAL",
  }));
}

/**
 * Passes over one that an app drops or closes meanwhile. It goes on past any other failure and throws it at the end, so
 * that an app cannot shield one database with another.
 */
export async function forEachAppDatabase(
  postgres: Postgres,
  work: (database: string) => Promise<unknown>,
): Promise<void> {
  const failures: unknown[] = [];
  for (const database of await inOwnDatabase(postgres, appDatabases)) {
    await work(database).catch(async (error: unknown) => {
      if ((await inOwnDatabase(postgres, appDatabases)).includes(database)) failures.push(error);
    });
  }
  if (failures.length > 0) throw failures[0];
}
