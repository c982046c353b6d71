// Names all that stands in the way of an import, or that it would leave out. It only reads.
import {
  formatBytes,
  type ImportCheck,
  type ImportFinding,
  type ImportSpec,
  OLDEST_SOURCE_MAJOR,
  reserveOf,
} from "@howdah/contracts";
import * as z from "zod";
import { appDatabases, inAppDatabase } from "../apps/connect.ts";
import type { PlacedExtension } from "../apps/extensions.ts";
import { limitOf } from "../parachute/judge.ts";
import { readVolume } from "../parachute/volume.ts";
import { IS_APP_DATABASE, OWNER_ROLE } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import { inOwnDatabase, type Session } from "../postgres/session.ts";
import { nameSome, readExtensions, relations } from "./catalog.ts";
import { OBSTACLES, type Obstacle, ONLINE_OBSTACLES } from "./obstacles.ts";
import { isBuiltIn, type MappedRole, mapRoles, namedAmong } from "./rights.ts";
import { describeFailure, onSource } from "./source.ts";
import { readContents } from "./target.ts";

const MOST_OBJECTS = 1000;
const TIMEOUT_MS = 150_000;

/** The columns that name a locale differ from major to major. */
const DATABASE = `
  SELECT current_setting('server_version') AS version, current_setting('server_version_num')::int / 10000 AS major,
    pg_encoding_to_char(encoding) AS encoding,
    coalesce('ICU ' || CASE WHEN fields ->> 'datlocprovider' = 'i' THEN coalesce(fields ->> 'datlocale', fields ->> 'daticulocale') END,
      fields ->> 'datlocale', datcollate) AS locale
  FROM pg_database, to_jsonb(pg_database) AS fields WHERE datname = current_database()`;
const databaseFacts = z.object({ version: z.string(), major: z.int(), encoding: z.string(), locale: z.string() });
type DatabaseFacts = z.infer<typeof databaseFacts>;

const SIZE = `
  SELECT count(*) FILTER (WHERE relkind = 'r')::int AS tables,
    (coalesce(sum(pg_total_relation_size(oid)), 0) + pg_total_relation_size('pg_largeobject'))::float8 AS bytes
  FROM ${relations("rm")}`;

/** Those that came with the source's operating system. */
const USED_COLLATIONS = `
  SELECT collname AS name FROM pg_collation WHERE oid < 16384 AND oid IN (
    SELECT refobjid FROM pg_depend WHERE refclassid = 'pg_collation'::regclass AND objid >= 16384)`;

const STORED_TEXT_SEARCH = `
  SELECT split_part(entry, '=', 2) AS name FROM pg_db_role_setting JOIN pg_database ON pg_database.oid = setdatabase, unnest(setconfig) AS entry
  WHERE datname = current_database() AND setrole = 0 AND starts_with(entry, 'default_text_search_config=')`;

/** What a named role inherits there and cannot here, what it holds without inheriting it, and members that are not carried over themselves. */
const LOST_MEMBERSHIPS = `
  SELECT format('%I in %I', member.rolname, held.rolname) AS name
  FROM pg_auth_members JOIN pg_roles AS member ON member.oid = member JOIN pg_roles AS held ON held.oid = roleid
  WHERE member.rolname = ANY ($1) AND (held.rolname <> ALL ($1) OR NOT pg_has_role(member.oid, held.oid, 'usage'))
    OR held.rolname = ANY ($2) AND member.rolname <> ALL ($2) AND member.rolname !~ '^pg_'
  UNION SELECT format('%I with BYPASSRLS', rolname) FROM pg_roles WHERE rolname = ANY ($1) AND (rolbypassrls OR rolsuper) ORDER BY 1`;

interface TargetFacts extends DatabaseFacts {
  textSearch: string;
  collations: string[];
  installed: PlacedExtension[];
  available: string[];
  roomBytes: number;
}

class Findings {
  readonly all: ImportFinding[] = [];

  add(severity: ImportFinding["severity"], code: string, message: string, cure: string): void {
    this.all.push({ severity, code, message, cure, objects: [] });
  }

  /** Adds nothing without objects. */
  list({ severity, code, subject, cure }: Omit<Obstacle, "query">, objects: string[]): void {
    if (objects.length === 0) return;
    const message = `${subject}: ${nameSome(objects)}.`;
    this.all.push({ severity, code, message, cure, objects: objects.slice(0, MOST_OBJECTS) });
  }
}

export async function checkImport(
  server: Server,
  spec: ImportSpec & { database: string },
  cancelled?: AbortSignal,
): Promise<ImportCheck> {
  const signal = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(cancelled ? [cancelled] : [])]);
  const findings = new Findings();
  const target = await checkTarget(server, spec.database, findings);
  const work = (session: Session): Promise<ImportCheck["source"]> =>
    checkSource(session, spec, target, findings, signal);
  const source = await onSource(spec.source, signal, work).catch((error: unknown) => {
    cancelled?.throwIfAborted();
    const cure = "Check the URI, and that the source's firewall and pg_hba.conf admit every node of the instance.";
    findings.add("blocking", "source-unreachable", describeFailure(spec.source, error), cure);
    return null;
  });
  const isBlocking = (finding: ImportFinding): number => Number(finding.severity === "blocking");
  return { findings: findings.all.sort((a, b) => isBlocking(b) - isBlocking(a)), source };
}

async function checkTarget(server: Server, database: string, findings: Findings): Promise<TargetFacts | null> {
  if (!(await inOwnDatabase(server, appDatabases)).includes(database)) {
    findings.add(
      "blocking",
      "no-database",
      `The instance has no database ${database}.`,
      "Add it to the parameter databases.",
    );
    return null;
  }
  const { config } = server;
  const volume = await readVolume(config);
  const limitBytes = limitOf(config.properties["postgresql-info-webservice"].parachute) ?? Number.POSITIVE_INFINITY;
  return inAppDatabase(server, database, "catalog", async (session) => {
    const cure = "Import into a new instance or an empty database, or drop these.";
    const subject = `The database ${database} is not empty`;
    findings.list({ severity: "blocking", code: "not-empty", subject, cure }, await readContents(session));
    const used = `SELECT sum(pg_database_size(oid))::float8 AS bytes FROM pg_database WHERE ${IS_APP_DATABASE}`;
    const { bytes } = await session.row(z.object({ bytes: z.number() }), used);
    const [stored] = await session.names(STORED_TEXT_SEARCH);
    return {
      ...(await session.row(databaseFacts, DATABASE)),
      textSearch: stored ?? String(config.properties.postgresql.config.default_text_search_config ?? "simple"),
      collations: await session.names("SELECT collname AS name FROM pg_collation"),
      installed: await readExtensions(session),
      available: await session.names("SELECT name FROM pg_available_extensions"),
      roomBytes: Math.max(0, Math.min(limitBytes - bytes, volume.freeBytes - reserveOf(volume))),
    };
  });
}

async function checkSource(
  session: Session,
  spec: ImportSpec,
  target: TargetFacts | null,
  findings: Findings,
  signal: AbortSignal,
): Promise<ImportCheck["source"]> {
  await session.run("SET default_transaction_read_only = on");
  const facts = await session.row(databaseFacts, DATABASE);
  if (facts.major < OLDEST_SOURCE_MAJOR) {
    const message = `The source runs PostgreSQL ${facts.major}, and an import needs ${OLDEST_SOURCE_MAJOR} or later.`;
    findings.add("blocking", "source-too-old", message, "Upgrade it, or load a pg_dump through a binding.");
    return null;
  }
  const size = await session.row(z.object({ tables: z.int(), bytes: z.number() }), SIZE);
  const [extensions, roles] = [await readExtensions(session), await mapRoles(session, spec)];
  for (const obstacle of [...OBSTACLES, ...(spec.online ? ONLINE_OBSTACLES : [])])
    findings.list(obstacle, await session.names(obstacle.query));
  await checkRoles(session, roles, findings);
  if (spec.online) await checkReplicationLogin(spec, findings, signal);
  if (target) {
    checkFit({ ...facts, ...size }, target, findings);
    checkExtensions(extensions, spec.allowed_extensions, target, findings);
    await checkText(session, facts, target, findings);
  }
  return {
    version: facts.version,
    ...size,
    extensions: extensions.map(({ name }) => name),
    roles: roles.map(({ name, target }) => ({ source: name, target })),
  };
}

function checkFit({ major, bytes }: { major: number; bytes: number }, target: TargetFacts, findings: Findings): void {
  if (major > target.major) {
    const message = `The source runs PostgreSQL ${major}, which is newer than the instance's ${target.major}.`;
    findings.add("blocking", "source-newer", message, `Use an instance of PostgreSQL ${major} or later.`);
  }
  if (bytes > target.roomBytes) {
    const message = `The source takes ${formatBytes(bytes)}, and the instance has room for ${formatBytes(target.roomBytes)}.`;
    findings.add("blocking", "room", message, "Give the instance a larger size or plan.");
  }
}

function checkExtensions(wanted: PlacedExtension[], allowed: string[], target: TargetFacts, findings: Findings): void {
  const schemas = new Map(target.installed.map(({ name, schema }) => [name, schema]));
  const isOffered = (name: string): boolean => allowed.includes(name) && target.available.includes(name);
  findings.list(
    {
      severity: "blocking",
      code: "extension",
      subject: "The instance does not offer these extensions",
      cure: "Drop them on the source, or have the operator install them and add them to the setting extensions.allow.",
    },
    wanted.flatMap(({ name }) => (schemas.has(name) || isOffered(name) ? [] : name)),
  );
  findings.list(
    {
      severity: "blocking",
      code: "extension-schema",
      subject: "These extensions are in another schema here than on the source",
      cure: "Take them out of install_plugins. The import installs them where the source has them.",
    },
    wanted.flatMap(({ name, schema }) => ((schemas.get(name) ?? schema) === schema ? [] : name)),
  );
}

async function checkRoles(session: Session, roles: MappedRole[], findings: Findings): Promise<void> {
  const names = (some: MappedRole[]): string[] => some.map(({ name }) => name);
  findings.list(
    {
      severity: "blocking",
      code: "role-missing",
      subject: "The instance has no role for these, which have grants or policies on the source",
      cure: `Add them to the parameter roles, or give --map-role SOURCE=TARGET with one of its roles or ${OWNER_ROLE}.`,
    },
    names(roles.filter(({ target }) => target === null)),
  );
  findings.list(
    {
      severity: "warning",
      code: "role-merged",
      subject: `These roles become ${OWNER_ROLE}, so their SECURITY DEFINER functions and views get all its rights`,
      cure: "To keep one apart, add it to the parameter roles.",
    },
    names(
      roles.filter(
        ({ name, isAdmin, target }) => target === OWNER_ROLE && !isAdmin && name !== target && !isBuiltIn(name),
      ),
    ),
  );
  const carried = roles.filter(({ name }) => !isBuiltIn(name));
  findings.list(
    {
      severity: "warning",
      code: "role-membership",
      subject: "These memberships and attributes of roles are not carried over",
      cure: "Give each app a binding with the role that it needs, and grant that role what it lacks.",
    },
    await session.names(LOST_MEMBERSHIPS, [names(namedAmong(roles)), names(carried)]),
  );
}

async function checkText(
  session: Session,
  source: DatabaseFacts,
  target: TargetFacts,
  findings: Findings,
): Promise<void> {
  const sortOrder = ({ locale }: DatabaseFacts): string => locale.replace(/\..*/, "").replace("POSIX", "C");
  if (sortOrder(source) !== sortOrder(target)) {
    const message = `Text sorts by ${source.locale} on the source, and by ${target.locale} here.`;
    findings.add(
      "warning",
      "locale",
      message,
      'If the order matters, create the instance with the nearest "locale", such as "en-US".',
    );
  }
  if (source.encoding !== target.encoding) {
    const message = `The source's encoding is ${source.encoding}. Its text is converted to ${target.encoding}, and the import fails on any that cannot be.`;
    findings.add("warning", "encoding", message, "Correct such values on the source first.");
  }
  const [textSearch = ""] = await session.names("SELECT current_setting('default_text_search_config') AS name");
  const [there, here] = [textSearch, target.textSearch].map((name) => name.replace(/^['"]?pg_catalog\.|['"]/g, ""));
  if (there !== here) {
    const message = `The default for text search is ${there} on the source, and ${here} here.`;
    const cure = `Before the import, run "ALTER DATABASE ... SET default_text_search_config = '${there}'" through a binding.`;
    findings.add("warning", "text-search", message, cure);
  }
  findings.list(
    {
      severity: "blocking",
      code: "collation",
      subject: "The instance lacks these collations, which the source uses",
      cure: 'Change to ICU collations on the source, such as "en-US-x-icu", or have the operator install those locales.',
    },
    (await session.names(USED_COLLATIONS)).filter((name) => !target.collations.includes(name)),
  );
}

/** Providers give the right in ways of their own, so only a login tells. */
async function checkReplicationLogin({ source }: ImportSpec, findings: Findings, signal: AbortSignal): Promise<void> {
  await onSource(source, signal, async () => {}, { replication: true }).catch((error: unknown) => {
    const cure = "Give the user the attribute REPLICATION, or on RDS the role rds_replication.";
    findings.add(
      "blocking",
      "replication-login",
      `A login for replication fails. ${describeFailure(source, error)}`,
      cure,
    );
  });
}
