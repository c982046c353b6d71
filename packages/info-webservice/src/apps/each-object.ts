// Maintenance that runs an app's functions, object by object, so that one which fails leaves the others done.
import { errorCode, HowdahError } from "@howdah/contracts";
import pg from "pg";
import * as z from "zod";
import type { Postgres, Session, Settings } from "../postgres/session.ts";
import { grantObjectAccess } from "./access.ts";
import { type Access, inAppDatabase } from "./connect.ts";

/** `name` is quoted, and has its schema. One that is not `ofApps` is a superuser's. */
export const maintainedObject = z.object({ name: z.string(), ofApps: z.boolean() });
export type MaintainedObject = z.infer<typeof maintainedObject>;

export interface ObjectFailure {
  name: string;
  error: pg.DatabaseError;
}

export interface Maintenance<T> {
  objects: T[];
  /** Its search path is the apps', so it may name nothing but `object`. */
  work(session: Session, object: T): Promise<unknown>;
  settings?: Settings;
  jobs?: number;
}

const MAX_NAMED = 10;
/** A function, relation, type or schema was not found. */
const NOT_FOUND = ["42883", "42P01", "42704", "3F000"];
/** A bad value, or a broken constraint. */
const BAD_ROWS = /^2[23]/;

/**
 * SQL for whether the role with the OID `owner` may be one of the apps'. Any but a superuser may: apps can make roles,
 * and then cut every tie between those and their own.
 */
export function isAppRole(owner: string): string {
  return `${owner} IN (SELECT oid FROM pg_roles WHERE NOT rolsuper)`;
}

/** Throws only when PostgreSQL cannot be reached. */
export async function maintainEach<T extends MaintainedObject>(
  postgres: Postgres,
  database: string,
  { objects, work, settings = {}, jobs = 1 }: Maintenance<T>,
): Promise<ObjectFailure[]> {
  if (objects.length === 0) return [];
  await inAppDatabase(postgres, database, "catalog", (session) => grantObjectAccess(session, database));
  const failures: ObjectFailure[] = [];
  // A function that has failed may have ended its session, so the next object gets a new one.
  const workUntilFailure = async (session: Session, queue: T[]): Promise<void> => {
    for (let object = queue.shift(); object; object = queue.shift()) {
      try {
        await work(session, object);
      } catch (error) {
        if (!(error instanceof pg.DatabaseError)) throw error;
        failures.push({ name: object.name, error });
        return;
      }
    }
  };
  const drain = async (access: Access, queue: T[]): Promise<void> => {
    const options = { settings, keepsAppSemantics: access === "app-code" };
    while (queue.length > 0)
      await inAppDatabase(postgres, database, access, (on) => workUntilFailure(on, queue), options);
  };
  for (const access of ["app-code", "catalog"] as const) {
    const queue = objects.filter(({ ofApps }) => ofApps === (access === "app-code"));
    await Promise.all(Array.from({ length: Math.min(jobs, queue.length) }, () => drain(access, queue)));
  }
  return failures;
}

/** `describe` gives the start of a sentence, such as "The index x cannot be rebuilt". */
export function assertNoFailures(failures: ObjectFailure[], code: string, describe: (name: string) => string): void {
  const distinct = [...new Map(failures.map((failure) => [failure.name, failure])).values()];
  if (distinct.length === 0) return;
  const named = distinct.slice(0, MAX_NAMED);
  const sentences = named.map(({ name, error }) => `${describe(name)}: ${error.message.slice(0, 200)}.`);
  if (distinct.length > MAX_NAMED) sentences.push(`${distinct.length - MAX_NAMED} more have failed.`);
  const hint = [...new Set(named.map(({ error }) => cureFor(error)))].join(" ");
  throw new HowdahError("failed", code, sentences.join(" "), { hint });
}

function cureFor(error: pg.DatabaseError): string {
  const code = errorCode(error) ?? "";
  if (NOT_FOUND.includes(code) && error.where) {
    return 'Have the function name the schema of what it uses, or run "ALTER FUNCTION ... SET search_path = public".';
  }
  if (BAD_ROWS.test(code)) return "Correct its rows, or drop it.";
  if (code === "55P03") return "End the transaction that holds it.";
  return error.where ? "Correct the function that it calls, or drop it." : "Try again with the next update.";
}
