import { createHash, createHmac, pbkdf2, randomBytes } from "node:crypto";
import { promisify } from "node:util";

/** Has no password, and logs in through the agent's private socket alone. */
export const SUPERUSER = "postgres";
export const REPLICATION_ROLE = "howdah_replication";
/** Owns the apps' database and all that bindings create in it. */
export const OWNER_ROLE = "app_owner";
/** Does the work that may evaluate an app's code. It has the apps' rights, and logs in through the socket alone. */
export const MAINTENANCE_ROLE = "howdah_maintenance";
/** Read-only bindings are its members. */
export const READER_ROLE = "app_reader";
/** Its members are the owner role and the named roles. It has the rights that PUBLIC must lose for the readers' sake. */
export const WRITERS_ROLE = "howdah_writers";
/** Stands in for PUBLIC, without the read-only bindings: see apps/definers.ts. */
export const PUBLIC_ROLE = "howdah_public";
/** Its members are the bindings with CREATEDB. They may enter the database `postgres`, where their tools look first. */
export const CREATORS_ROLE = "howdah_creators";
/** Its members are the bindings with REPLICATION. They get in only through the gateway: see logical/gateway.ts. */
export const CONSUMERS_ROLE = "howdah_consumers";
/** See parachute/guard-state.ts. The fence has more roles whose names begin with this one's. */
export const PARACHUTE_ROLE = "howdah_parachute";
export const BINDING_PREFIX = "binding_";
/** As a list in SQL: the roles whose sessions are Howdah's and not an app's. */
export const OWN_ROLES = `'${SUPERUSER}', '${REPLICATION_ROLE}', '${MAINTENANCE_ROLE}'`;
/** No app can store anything in these. */
export const OWN_DATABASES = ["postgres", "template0", "template1"];
/** SQL for a row of pg_database. A limit of -2 marks one whose DROP was cut short. */
export const IS_APP_DATABASE = `datname <> ALL ('{${OWN_DATABASES}}') AND datconnlimit <> -2`;

/** A name that was made in a database with another encoding may not be UTF-8. It then reads with this mark, as others may. */
export function isGarbled(name: string): boolean {
  return name.includes("\uFFFD");
}

const ITERATIONS = 4096;

/** What PostgreSQL stores of an ASCII password. Sent in its place, it keeps the password out of every log and view. */
export async function scramVerifier(password: string): Promise<string> {
  const salt = randomBytes(16);
  const salted = await promisify(pbkdf2)(password, salt, ITERATIONS, 32, "sha256");
  const key = (label: string): Buffer => createHmac("sha256", salted).update(label).digest();
  const storedKey = createHash("sha256").update(key("Client Key")).digest("base64");
  return `SCRAM-SHA-256$${ITERATIONS}:${salt.toString("base64")}$${storedKey}:${key("Server Key").toString("base64")}`;
}
