// An index is sorted by its collation, and a new libc or ICU may sort otherwise. PostgreSQL records the version that each
// collation had, so those that differ now name the indexes in doubt.
import * as z from "zod";
import { isAppRole, maintainedObject } from "../apps/each-object.ts";
import type { Session } from "../postgres/session.ts";

/** Asking a collation for its version loads it, and there are hundreds. */
const IN_USE = `
  SELECT * FROM pg_collation WHERE collversion IS NOT NULL AND oid IN (
    SELECT refobjid FROM pg_depend WHERE refclassid = 'pg_collation'::regclass
    UNION SELECT attcollation FROM pg_attribute
    UNION SELECT unnest(indcollation::oid[]) FROM pg_index)`;

/** An ICU locale is the collation "default", whose version is recorded with the database, from PostgreSQL 15 on. */
const DEFAULT_VERSION = `
  SELECT to_jsonb(pg_database)->>'datcollversion' AS name FROM pg_database
  WHERE datname = current_database() AND to_jsonb(pg_database)->>'datlocprovider' = 'i'
    AND to_jsonb(pg_database)->>'datcollversion' IS NOT NULL`;
const DEFAULT_IS_STALE = `
  SELECT FROM pg_database
  WHERE datname = current_database() AND datcollversion <> pg_database_collation_actual_version(oid)`;
const DEFAULT = { schema: "pg_catalog", name: "default" };

/** $2 says whether the default collation is among them. */
const STALE = `
  WITH used AS MATERIALIZED (${IN_USE}),
    stale AS (
      SELECT oid FROM used WHERE collversion IS DISTINCT FROM pg_collation_actual_version(oid)
      UNION SELECT 'pg_catalog.default'::regcollation::oid WHERE $2)`;

/** A predicate or an expression may compare a column that is no key, and a range, a row or JSON may hold text. */
const IS_IN_DOUBT = `
  indcollation::oid[] && ARRAY(SELECT oid FROM stale)
  OR indexrelid IN (
    SELECT objid FROM pg_depend
      LEFT JOIN pg_attribute ON refclassid = 'pg_class'::regclass AND (attrelid, attnum) = (refobjid, refobjsubid)
    WHERE classid = 'pg_class'::regclass AND (
      attcollation IN (TABLE stale) OR refclassid = 'pg_collation'::regclass AND refobjid IN (TABLE stale)))
  OR indexrelid IN (
    SELECT attrelid FROM pg_attribute WHERE atttypid IN (
      SELECT unnest(ARRAY[rngtypid, rngmultitypid]) FROM pg_range WHERE rngcollation IN (TABLE stale)
      UNION SELECT reltype FROM pg_class JOIN pg_attribute ON attrelid = oid WHERE attcollation IN (TABLE stale)
      UNION SELECT 'jsonb'::regtype::oid WHERE $2))`;

const INDEXES = `${STALE}
  SELECT indexrelid::regclass::text AS name, indisexclusion AS excludes, ${isAppRole("relowner")} AS "ofApps"
  FROM pg_index JOIN pg_class ON oid = indexrelid
  WHERE relkind = 'i' AND relpersistence <> 't' AND indisvalid
    AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'pg_toast'::regnamespace) AND ($1 OR ${IS_IN_DOUBT})
  ORDER BY relpages DESC, 1`;

const index = maintainedObject.extend({ excludes: z.boolean() });
export type Index = z.infer<typeof index>;

const recordedVersions = z.array(z.object({ schema: z.string(), name: z.string(), version: z.string() }));
export type RecordedVersions = z.infer<typeof recordedVersions>;

/** The largest first. */
export async function indexesToRebuild(session: Session, { all }: { all: boolean }): Promise<Index[]> {
  return session.rows(index, INDEXES, [all, await isDefaultStale(session)]);
}

async function isDefaultStale(session: Session): Promise<boolean> {
  return (await session.names(DEFAULT_VERSION)).length > 0 && (await session.run(DEFAULT_IS_STALE)).length > 0;
}

export async function readVersions(session: Session): Promise<RecordedVersions> {
  const query = `SELECT collnamespace::regnamespace::text AS schema, collname AS name, collversion AS version
    FROM (${IN_USE}) AS used`;
  const ofDefault = (await session.names(DEFAULT_VERSION)).map((version) => ({ ...DEFAULT, version }));
  return [...recordedVersions.parse(await session.run(query)), ...ofDefault];
}

/** A new major's catalog has today's versions for its own collations, which would hide that they have changed. */
export async function carryOverVersions(session: Session, versions: RecordedVersions): Promise<void> {
  await session.run(
    `UPDATE pg_collation SET collversion = old.version
     FROM json_to_recordset($1) AS old (schema text, name text, version text)
     WHERE collnamespace::regnamespace::text = old.schema AND collname = old.name AND collversion <> old.version`,
    [JSON.stringify(versions)],
  );
  const ofDefault = versions.find(({ schema, name }) => schema === DEFAULT.schema && name === DEFAULT.name);
  if (!ofDefault) return;
  await session.run("UPDATE pg_database SET datcollversion = $1 WHERE datname = current_database()", [
    ofDefault.version,
  ]);
}

/** Only once their indexes are rebuilt. With `unused`, also ICU's others, which would warn at their first use. */
export async function acceptVersions(session: Session, { unused }: { unused: boolean }): Promise<void> {
  await session.run(
    `${STALE}, wanted AS MATERIALIZED (
       SELECT oid FROM pg_collation WHERE oid IN (TABLE stale) OR $1 AND collprovider = 'i' AND collversion IS NOT NULL
     ), actual AS MATERIALIZED (SELECT oid, pg_collation_actual_version(oid) AS version FROM wanted)
     UPDATE pg_collation SET collversion = version FROM actual
     WHERE pg_collation.oid = actual.oid AND collversion <> version`,
    [unused, false],
  );
  if ((await session.names(DEFAULT_VERSION)).length === 0) return;
  // The other two hold no index that the locale sorts, and CREATE DATABASE refuses a template whose version is stale.
  await session.run(
    `UPDATE pg_database SET datcollversion = pg_database_collation_actual_version(oid)
     WHERE datname IN (current_database(), 'postgres', 'template1')
       AND datcollversion <> pg_database_collation_actual_version(oid)`,
  );
}
