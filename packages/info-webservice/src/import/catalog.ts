// What a source holds, read from its catalog. Names come quoted and with their schema. They are the source's word, so
// only a role without special rights may run a statement that has one.
import * as z from "zod";
import { type PlacedExtension, placedExtension } from "../apps/extensions.ts";
import type { Session } from "../postgres/session.ts";

/** SQL for whether a row of `catalog` is a user's: not PostgreSQL's own, not an extension's, and not temporary. */
export function isUsers(catalog: string, namespace?: string): string {
  const isTemporary = `${namespace} IN (SELECT oid FROM pg_namespace WHERE nspname ~ '^pg_')`;
  return `${catalog}.oid >= 16384 AND NOT ${isOfExtension(`'${catalog}'::regclass`, `${catalog}.oid`)}
    ${namespace ? `AND NOT ${isTemporary}` : ""}`;
}

export function isOfExtension(classid: string, objid: string): string {
  return `EXISTS (SELECT FROM pg_depend AS part WHERE (part.classid, part.objid, part.deptype) = (${classid}, ${objid}, 'e'))`;
}

/** SQL for a FROM clause and the start of its WHERE, over the users' relations of those kinds. */
export function relations(kinds: string): string {
  return `pg_class WHERE relkind = ANY ('{${[...kinds]}}') AND ${isUsers("pg_class", "relnamespace")}`;
}

export const USERS_SCHEMAS = `pg_namespace WHERE (nspname = 'public' OR ${isUsers("pg_namespace")}) AND nspname !~ '^pg_'`;

/**
 * SQL for whether the row of pg_class lacks what identifies a row in the stream of changes. PostgreSQL refuses to update
 * such a table while it is published. Generated columns are not in the stream, and 18 counts that as a lack.
 */
export const LACKS_IDENTITY = `NOT CASE relreplident
  WHEN 'f' THEN NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = pg_class.oid AND attgenerated = 'v' AND NOT attisdropped)
  ELSE EXISTS (
    SELECT FROM pg_index WHERE indrelid = pg_class.oid AND indisvalid AND indimmediate
      AND CASE relreplident WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END
      AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = indrelid AND attnum = ANY (indkey) AND attgenerated <> '')) END`;

/** A table that holds rows itself, so a partition but not its parent. */
export const sourceTable = z.object({
  oid: z.int(),
  name: z.string(),
  /** Without the generated ones. */
  columns: z.array(z.string()),
  bytes: z.number(),
  estimated_rows: z.number(),
});
export type SourceTable = z.infer<typeof sourceTable>;

/** The largest first, so that parallel work on them ends at about the same time. */
export function readTables(session: Session): Promise<SourceTable[]> {
  const query = `
    SELECT oid, oid::regclass::text AS name, coalesce(pg_table_size(oid), 0)::float8 AS bytes, greatest(reltuples, 0)::float8 AS estimated_rows,
      ARRAY(SELECT quote_ident(attname) FROM pg_attribute
        WHERE attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum) AS columns
    FROM ${relations("r")} ORDER BY bytes DESC, name`;
  return session.rows(sourceTable, query);
}

/** In the order in which they were installed, which has each after those that it needs. */
export function readExtensions(session: Session): Promise<PlacedExtension[]> {
  const query = `
    SELECT extname AS name, nspname AS schema FROM pg_extension JOIN pg_namespace ON pg_namespace.oid = extnamespace
    WHERE extname <> 'plpgsql' ORDER BY pg_extension.oid`;
  return session.rows(placedExtension, query);
}

/** Those that are populated, each after all that it reads, also through plain views. */
export function readMaterializedViews(session: Session): Promise<string[]> {
  return session.names(`
    WITH RECURSIVE reads (view, relation) AS (
      SELECT oid, oid FROM ${relations("m")} AND relispopulated
      UNION SELECT view, refobjid FROM reads JOIN pg_rewrite ON ev_class = relation AND ev_type = '1'
        JOIN pg_depend ON (classid, objid, refclassid) = ('pg_rewrite'::regclass, pg_rewrite.oid, 'pg_class'::regclass))
    SELECT view::regclass::text AS name FROM reads GROUP BY view ORDER BY count(*), 1`);
}

const SEQUENCES_PER_QUERY = 200;

/** Gives the statements that set the sequences to where they are now. */
export async function readSequenceValues(session: Session): Promise<string[]> {
  const queries = await session.names(`
    SELECT format('SELECT format(%L, %L, last_value, is_called) AS name FROM %s', 'SELECT pg_catalog.setval(%L, %s, %L)', oid::regclass, oid::regclass) AS name
    FROM ${relations("S")} ORDER BY oid`);
  const statements: string[] = [];
  while (queries.length > 0)
    statements.push(...(await session.names(queries.splice(0, SEQUENCES_PER_QUERY).join(" UNION ALL "))));
  return statements.sort();
}

/**
 * Whether the table has got a new file since the session's snapshot. After TRUNCATE or a rewrite, an older snapshot finds
 * it empty.
 */
export async function isRewrittenSinceSnapshot(session: Session, { oid }: SourceTable): Promise<boolean> {
  const query = "SELECT FROM pg_class WHERE oid = $1 AND relfilenode = pg_relation_filenode(oid)";
  return (await session.run(query, [oid])).length === 0;
}

/** What ALTER TABLE can change, but not what VACUUM or REINDEX does. The catalog is read raw, which takes no lock on a table. */
const DEFINITIONS = `
  WITH parts (relation, part) AS (
    SELECT oid, (oid, relkind, relowner, relacl, relpersistence, relrowsecurity, relforcerowsecurity, relreplident, reloptions, relpartbound)::text FROM pg_class
    UNION ALL SELECT attrelid, (attnum, attname, atttypid, atttypmod, attnotnull, attidentity, attgenerated, attcollation, attacl)::text
      FROM pg_attribute WHERE attnum > 0 AND NOT attisdropped AND attrelid >= 16384
    UNION ALL SELECT adrelid, (adnum, adbin)::text FROM pg_attrdef
    UNION ALL SELECT conrelid, (conname, contype, condeferrable, condeferred, convalidated, conkey, confrelid, confkey, confupdtype, confdeltype, conbin)::text FROM pg_constraint
    UNION ALL SELECT indrelid, (relname, relam, indisunique, indisreplident, indkey, indclass, indoption, indexprs, indpred)::text
      FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid WHERE indisvalid
    UNION ALL SELECT tgrelid, pg_trigger::text FROM pg_trigger WHERE NOT tgisinternal
    UNION ALL SELECT polrelid, pg_policy::text FROM pg_policy
    UNION ALL SELECT ev_class, pg_rewrite::text FROM pg_rewrite WHERE ev_class >= 16384
    UNION ALL SELECT inhrelid, inhparent::text FROM pg_inherits
    UNION ALL SELECT seqrelid, pg_sequence::text FROM pg_sequence
    UNION ALL SELECT stxrelid, (stxname, stxkeys, stxkind)::text FROM pg_statistic_ext
  ), objects (name, part) AS (
    SELECT relation::regclass::text, part FROM parts WHERE relation IN (SELECT oid FROM ${relations("rpvmScf")})
    UNION ALL SELECT oid::regprocedure::text, pg_proc::text FROM pg_proc WHERE ${isUsers("pg_proc", "pronamespace")}
    UNION ALL SELECT 'type ' || oid::regtype, (pg_type,
        ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = pg_type.oid ORDER BY enumsortorder),
        ARRAY(SELECT conbin::text FROM pg_constraint WHERE contypid = pg_type.oid ORDER BY conname))::text
      FROM pg_type WHERE typtype IN ('d', 'e', 'r') AND ${isUsers("pg_type", "typnamespace")}
    UNION ALL SELECT 'schema ' || quote_ident(nspname), pg_namespace::text FROM ${USERS_SCHEMAS}
    UNION ALL SELECT 'extension ' || extname, extnamespace::text FROM pg_extension
    UNION ALL SELECT 'default privileges', pg_default_acl::text FROM pg_default_acl
    UNION ALL SELECT 'the import''s publication', concat(pg_publication.xmin, ' ', pg_publication_rel.oid)
      FROM pg_publication LEFT JOIN pg_publication_rel ON prpubid = pg_publication.oid WHERE pubname = $1
    UNION ALL SELECT 'large objects', '' WHERE EXISTS (SELECT FROM pg_largeobject_metadata)
    UNION ALL SELECT pg_describe_object(classid, objid, 0), '' FROM pg_depend
      WHERE objid >= 16384 AND refclassid = 'pg_namespace'::regclass AND refobjid IN (SELECT oid FROM ${USERS_SCHEMAS})
        AND classid NOT IN ('pg_class'::regclass, 'pg_proc'::regclass, 'pg_type'::regclass, 'pg_extension'::regclass)
        AND NOT ${isOfExtension("pg_depend.classid", "pg_depend.objid")})
  SELECT name, left(md5(string_agg(md5(part), '' ORDER BY md5(part))), 16) AS digest FROM objects WHERE name IS NOT NULL GROUP BY name`;

/** It changes with ALTER COLUMN ... TYPE ... USING too, which can change every row and leave the definition as it was. */
const COLUMN_VERSIONS = `
  SELECT attrelid::regclass::text AS name, left(md5(string_agg(xmin::text, ' ' ORDER BY attnum)), 16) AS digest FROM pg_attribute
  WHERE attnum > 0 AND attrelid IN (SELECT oid FROM ${relations("r")}) GROUP BY attrelid`;

/** By the name of an object. */
export const digests = z.record(z.string(), z.string());
export type Digests = z.infer<typeof digests>;

/** A change of the publication cannot be undone, since changes were left out of the stream meanwhile. */
export function readDefinitions(session: Session, publication: string): Promise<Digests> {
  return readDigests(session, DEFINITIONS, [publication]);
}

export function readColumnVersions(session: Session): Promise<Digests> {
  return readDigests(session, COLUMN_VERSIONS);
}

async function readDigests(session: Session, query: string, values: string[] = []): Promise<Digests> {
  const rows = await session.rows(z.object({ name: z.string(), digest: z.string() }), query, values);
  return Object.fromEntries(rows.map(({ name, digest }) => [name, digest]));
}

export function differingNames(before: Digests, now: Digests): string[] {
  return Object.keys({ ...before, ...now })
    .filter((name) => before[name] !== now[name])
    .sort();
}

const MOST_NAMED = 5;

/** For a sentence. */
export function nameSome(names: string[]): string {
  const more = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
