import {
  type CopyFrom,
  copyFrom,
  databaseName,
  diskThreshold,
  HowdahError,
  MAX_DATABASES,
  MAX_ROLES,
  namedRole,
  zonedTime,
} from "@howdah/contracts";
import * as z from "zod";
import { didYouMean, quote } from "../input.ts";
import { type Offer, offeredExtensions } from "./extensions.ts";
import { locale } from "./locale.ts";
import { SETTINGS } from "./settings.ts";

const MAJOR = "must be a major version of PostgreSQL, such as 17";
const NAMES = 'must be a list of at most 100 names, such as ["pgcrypto"]';
const listOf = (most: number): string => `must be a list of at most ${most} names`;
const SIZE = 'must be the name of a size, such as "medium"';
const ID = "must be an instance's id";
const SOURCE = 'must be like {"instance_id": "ID", "time": "2031-01-31T18:00:00Z"}, where time is optional';
const extensionNames = z.array(z.string(NAMES), NAMES).max(100, NAMES);

const PARAMETERS = {
  version: z
    .union([z.int(MAJOR), z.string().regex(/^[1-9][0-9]{0,2}$/, MAJOR)], MAJOR)
    .describe(
      "PostgreSQL's major version; by default the highest on offer. A higher one in an update upgrades the instance.",
    ),
  size: z.string(SIZE).max(63, SIZE).describe("The memory, CPUs and disk of each node. A change restarts the nodes."),
  locale: locale.describe('At create: the ICU locale by which text is sorted, such as "en-US". From PostgreSQL 15 on.'),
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
  wal_level_logical: z
    .boolean("must be true or false")
    .describe("Allows logical replication, for bindings with REPLICATION. A change restarts the nodes."),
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
  copy_from: copyFrom.describe("At create: starts with a copy of a database on another PostgreSQL server."),
  force_update: z.boolean("must be true or false").describe("Applies pending updates although they are blocked."),
  force_certificate_rotation: z.boolean("must be true or false").describe("Issues new certificates to the nodes now."),
};

export type Parameters = { [Name in keyof typeof PARAMETERS]?: z.infer<(typeof PARAMETERS)[Name]> };

/** What a request asks for. Null resets a parameter. */
export type ParameterChanges = { [Name in keyof Parameters]?: Parameters[Name] | null };

const BY_NAME = new Map<string, z.ZodType>(Object.entries({ ...PARAMETERS, ...COMMANDS }));
const MAX_PROBLEMS = 5;
const WHERE_LISTED = "The catalog's schema and docs/parameters.md list them.";

interface ParsedParameters {
  changes: ParameterChanges;
  rotateCertificates: boolean;
  /** It holds a password, so it is kept apart from `changes`, which are stored and shown. */
  copyFrom: CopyFrom | undefined;
}

export function parseParameters(given: Record<string, unknown> = {}): ParsedParameters {
  const problems: string[] = [];
  for (const [name, value] of Object.entries(given)) {
    const problem = findProblem(name, value);
    if (problem) problems.push(problem);
    if (problems.length === MAX_PROBLEMS) break;
  }
  if (problems.length > 0) throw new HowdahError("invalid", "BadParameters", problems.join(" "));
  const { force_update: _, force_certificate_rotation, copy_from, ...changes } = given;
  return {
    changes,
    rotateCertificates: force_certificate_rotation === true,
    copyFrom: copyFrom.optional().parse(copy_from ?? undefined),
  };
}

/** For the catalog. Draft-04 is the only draft that every platform reads. */
export function parametersJsonSchema(offer: Offer, sizes: string[]): Record<string, unknown> {
  const majors = offer.postgres.flatMap(({ major }) => [major, String(major)]);
  const extensions = offeredExtensions(offer);
  const plugins = extensions.length > 0 ? z.array(z.enum(extensions)).max(100) : extensionNames.max(0);
  const onOffer: Record<string, z.ZodType> = {
    version: majors.length > 0 ? z.literal(majors) : PARAMETERS.version,
    size: sizes.length > 0 ? z.enum(sizes) : z.null(),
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
  if (!schema) return `There is no parameter ${quote(name)}. ${didYouMean(name, [...BY_NAME.keys()]) ?? WHERE_LISTED}`;
  const issue = value === null ? undefined : schema.safeParse(value).error?.issues[0];
  if (!issue) return null;
  return `Parameter ${[name, ...issue.path.filter((key) => typeof key === "string")].join(".")} ${issue.message}.`;
}
