import {
  databaseName,
  diskThreshold,
  HowdahError,
  MAX_DATABASES,
  MAX_ROLES,
  namedRole,
  zonedTime,
} from "@howdah/contracts";
import type { Inventory } from "@howdah/deployer";
import { closest } from "fastest-levenshtein";
import * as z from "zod";
import { quote } from "../input.ts";
import { offeredExtensions } from "./extensions.ts";
import { BLOCKS, KILOBYTES, MILLISECONDS, quantity, SECONDS } from "./quantities.ts";

const CONNECTIONS = "must be a whole number from 10 to 5000";
const MAJOR = "must be a major version of PostgreSQL, such as 17";
const NAMES = 'must be a list of at most 100 names, such as ["pgcrypto"]';
const listOf = (most: number): string => `must be a list of at most ${most} names`;
const ID = "must be an instance's id";
const SOURCE = 'must be like {"instance_id": "ID", "time": "2031-01-31T18:00:00Z"}, where time is optional';
const extensionNames = z.array(z.string(NAMES), NAMES).max(100, NAMES);

/** Parameters that go into PostgreSQL's configuration under the same name. */
export const SETTINGS = {
  max_connections: z
    .int(CONNECTIONS)
    .min(10, CONNECTIONS)
    .max(5000, CONNECTIONS)
    .describe("How many connections a node accepts. A change restarts the nodes."),
  work_mem: quantity(KILOBYTES, 64).describe("Memory for each sort or hash, in kB or with a unit."),
  maintenance_work_mem: quantity(KILOBYTES, 1024).describe("Memory for VACUUM and CREATE INDEX, in kB or with a unit."),
  effective_cache_size: quantity(BLOCKS, 1).describe(
    "The cache that the planner assumes, in 8 kB blocks or with a unit.",
  ),
  statement_timeout: quantity(MILLISECONDS, 0).describe("Cancels longer statements, in ms or with a unit; 0 is never."),
  idle_in_transaction_session_timeout: quantity(MILLISECONDS, 0).describe(
    "Ends sessions that idle in a transaction for longer, in ms or with a unit; 0 is never.",
  ),
  temp_file_limit: quantity(KILOBYTES, -1).describe(
    "Temporary files of a session, in kB or with a unit; -1 is no limit.",
  ),
  log_statement: z
    .enum(["none", "ddl", "mod", "all"], 'must be "none", "ddl", "mod" or "all"')
    .describe("Which statements are logged."),
  track_io_timing: z
    .union([z.boolean(), z.enum(["on", "off"])], 'must be true, false, "on" or "off"')
    .describe("Measures the time of reads and writes."),
  archive_timeout: quantity(SECONDS, 0).describe(
    "How long a write may wait to be archived, in s or with a unit; 0 waits until a segment is full.",
  ),
};

const PARAMETERS = {
  version: z
    .union([z.int(MAJOR), z.string().regex(/^[1-9][0-9]{0,2}$/, MAJOR)], MAJOR)
    .describe(
      "PostgreSQL's major version; by default the highest on offer. A higher one in an update upgrades the instance.",
    ),
  ...SETTINGS,
  install_plugins: extensionNames.describe("Extensions to install, besides those that are installed."),
  delete_plugins: extensionNames.describe("Extensions to remove."),
  roles: z
    .array(namedRole, listOf(MAX_ROLES))
    .max(MAX_ROLES, listOf(MAX_ROLES))
    .describe("All roles beside the owner role, for SET ROLE, grants and policies. One that is left out is dropped."),
  databases: z
    .array(databaseName, listOf(MAX_DATABASES))
    .max(MAX_DATABASES, listOf(MAX_DATABASES))
    .describe("All databases beside the first. One that is left out is dropped, which is refused unless it is empty."),
  require_tls: z.boolean("must be true or false").describe("Refuses connections without TLS."),
  pooling: z
    .enum(["transaction", "none"], 'must be "transaction" or "none"')
    .describe("Puts PgBouncer at the uri, so that a switchover fails no transaction. Sessions then keep no state."),
  max_disk_threshold: diskThreshold.describe("Stops writes past this percentage of the plan's disk; 0 is off."),
  continuous_archiving: z
    .enum(["enabled", "disabled"], 'must be "enabled" or "disabled"')
    .describe("Archives every write, so that any time can be restored to. Enabled wherever there are backups."),
  restore_from: z
    .strictObject(
      {
        instance_id: z
          .string(ID)
          .min(1, ID)
          .max(255, ID)
          .regex(/^[^\0]*$/, ID),
        time: zonedTime.nullish(),
      },
      SOURCE,
    )
    .describe(
      "At create: starts with the data of another instance of this space, as of a time or as late as there is.",
    ),
};

/** Parameters that are acted on, and never stored. */
const COMMANDS = {
  force_update: z.boolean("must be true or false").describe("Applies pending updates although they are blocked."),
  force_certificate_rotation: z.boolean("must be true or false").describe("Issues new certificates to the nodes now."),
};

export type Parameters = { [Name in keyof typeof PARAMETERS]?: z.infer<(typeof PARAMETERS)[Name]> };

/** What a request asks for. Null resets a parameter. */
export type ParameterChanges = { [Name in keyof Parameters]?: Parameters[Name] | null };

const BY_NAME = new Map<string, z.ZodType>(Object.entries({ ...PARAMETERS, ...COMMANDS }));
const MAX_PROBLEMS = 5;

interface ParsedParameters {
  changes: ParameterChanges;
  rotateCertificates: boolean;
}

export function parseParameters(given: Record<string, unknown> = {}): ParsedParameters {
  const problems: string[] = [];
  for (const [name, value] of Object.entries(given)) {
    const problem = findProblem(name, value);
    if (problem) problems.push(problem);
    if (problems.length === MAX_PROBLEMS) break;
  }
  if (problems.length > 0) throw new HowdahError("invalid", "BadParameters", problems.join(" "));
  const { force_update: _, force_certificate_rotation, ...changes } = given;
  return { changes, rotateCertificates: force_certificate_rotation === true };
}

/** For the catalog. Draft-04 is the only draft that every platform reads. */
export function parametersJsonSchema(inventory: Pick<Inventory, "postgres">): Record<string, unknown> {
  const majors = inventory.postgres.flatMap(({ major }) => [major, String(major)]);
  const extensions = offeredExtensions(inventory);
  const plugins = extensions.length > 0 ? z.array(z.enum(extensions)).max(100) : extensionNames.max(0);
  const onOffer: Record<string, z.ZodType> = {
    version: majors.length > 0 ? z.literal(majors) : PARAMETERS.version,
    install_plugins: plugins,
    delete_plugins: plugins,
  };
  const shape = [...BY_NAME].map(([name, schema]) => [
    name,
    (onOffer[name] ?? schema).nullish().meta({ description: schema.description }),
  ]);
  return z.toJSONSchema(z.strictObject(Object.fromEntries(shape)), { target: "draft-04" });
}

function findProblem(name: string, value: unknown): string | null {
  const schema = BY_NAME.get(name);
  if (!schema) return `There is no parameter ${quote(name)}. ${suggest(name, [...BY_NAME.keys()])}`;
  const issue = value === null ? undefined : schema.safeParse(value).error?.issues[0];
  if (!issue) return null;
  return `Parameter ${[name, ...issue.path.filter((key) => typeof key === "string")].join(".")} ${issue.message}.`;
}

/** The cure for a misspelt name. `known` must not be empty. */
function suggest(typed: string, known: readonly string[]): string {
  return `Did you mean "${closest(typed.slice(0, 100).toLowerCase(), known)}"?`;
}
