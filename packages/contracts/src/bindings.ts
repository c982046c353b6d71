// What a binding's login may do, and the roles and databases that an instance has beside its owner role and first database.
import * as z from "zod";

const NAME = "must be a name of at most 63 lower-case letters, digits and underscores, with no digit first";
const name = z.string(NAME).regex(/^[a-z_][a-z0-9_]{0,62}$/, NAME);

const RESERVED_ROLE =
  /^(pg_|howdah|binding_)|^(app_owner|app_reader|postgres|public|none|(current|session)_user|current_role)$/;
/** PgBouncer keeps the last for its console. */
const RESERVED_DATABASE = /^(postgres|template[01]|pgbouncer)$/;

export const namedRole = name.refine((text) => !RESERVED_ROLE.test(text), {
  error: ({ input }) => `cannot be ${input}, which PostgreSQL or Howdah reserves`,
});
export const databaseName = name.refine((text) => !RESERVED_DATABASE.test(text), {
  error: ({ input }) => `cannot be ${input}, which PostgreSQL or Howdah reserves`,
});

export const MAX_ROLES = 100;
export const MAX_DATABASES = 20;

const PRIVILEGES = 'must be a list of "CREATEDB", "CREATEROLE" or "REPLICATION"';
export const rolePrivilege = z.enum(["CREATEDB", "CREATEROLE", "REPLICATION"], PRIVILEGES);
export type RolePrivilege = z.infer<typeof rolePrivilege>;

export const bindingParameters = z.strictObject({
  read_only: z
    .boolean("must be true or false")
    .describe("Reads all tables, later ones too, and changes nothing.")
    .optional(),
  role: namedRole.describe("Acts as one of the instance's roles, with only what that role was granted.").optional(),
  database: databaseName.describe("Is for one of the instance's databases.").optional(),
  role_privileges: z
    .array(rolePrivilege, PRIVILEGES)
    .max(10, PRIVILEGES)
    .describe("May create databases or roles, or read the stream of changes.")
    .optional(),
  uri_format: z.enum(["libpq"], 'must be "libpq"').describe("Has the libpq_uri as its uri.").optional(),
});
export type BindingParameters = z.infer<typeof bindingParameters>;

export const bindRequest = z.strictObject({
  parameters: z
    .record(z.string(), z.unknown())
    .describe("As in the catalog. Without them, a binding that exists is read again, whatever its own are.")
    .optional(),
});

/** The part of a binding's parameters that a node acts on. */
export const loginAccess = z.object({
  read_only: z.boolean().optional(),
  role: namedRole.optional(),
  database: databaseName.optional(),
  role_privileges: z.array(rolePrivilege).optional(),
});
export type LoginAccess = z.infer<typeof loginAccess>;

const declared = z.object({ roles: z.array(namedRole), databases: z.array(databaseName) });

/** A node makes what is missing of `keep`, and drops what is left of `drop`. */
export const declaration = z.object({ keep: declared, drop: declared });
export type Declaration = z.infer<typeof declaration>;

export const bindingPolicy = z.strictObject({
  allowed_privileges: z.array(rolePrivilege).default(rolePrivilege.options),
});
