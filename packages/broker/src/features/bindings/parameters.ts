// A binding's parameters.
import {
  type BindingParameters,
  type BrokerSettings,
  bindingParameters,
  HowdahError,
  type LoginAccess,
  loginAccess,
} from "@howdah/contracts";
import * as z from "zod";
import { quote } from "../../input.ts";
import type { Instance } from "../../store/instances.ts";

/** Before this major, a role with CREATEROLE can grant itself pg_execute_server_program. */
const FIRST_SAFE_CREATEROLE = 16;

export const bindingJsonSchema = z.toJSONSchema(bindingParameters, { target: "draft-04" });

/** Leaves out what says nothing, so that equal requests compare as equal. */
export function parseBindingParameters(given: Record<string, unknown> = {}): BindingParameters {
  const unknown = Object.keys(given).find((name) => !Object.hasOwn(bindingParameters.shape, name));
  if (unknown !== undefined) {
    const names = Object.keys(bindingParameters.shape).join(", ");
    throw bad(`There is no binding parameter ${quote(unknown)}.`, `Choose from: ${names}.`);
  }
  const { data, error } = bindingParameters.safeParse(
    Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null)),
  );
  if (!data) throw bad(`Parameter ${String(error.issues[0]?.path[0])} ${error.issues[0]?.message}.`);
  const { read_only, role_privileges = [], ...rest } = data;
  if ([read_only, rest.role, role_privileges[0]].filter(Boolean).length > 1) {
    const hint = "Make a binding for each, or grant a role what it needs.";
    throw bad("A binding takes only one of read_only, role and role_privileges.", hint);
  }
  if (role_privileges.includes("REPLICATION") && role_privileges.includes("CREATEROLE")) {
    const message = "With REPLICATION and CREATEROLE, a login could make a role that copies all of PostgreSQL's files.";
    throw bad(message, "Make a binding for each.");
  }
  return {
    ...rest,
    ...(read_only && { read_only }),
    ...(role_privileges.length > 0 && { role_privileges: [...new Set(role_privileges)].sort() }),
  };
}

/** `firstDatabase` is the one that every instance has. */
export function assertInstanceOffers(
  { bindings: policy }: BrokerSettings,
  { parameters, major }: Instance,
  firstDatabase: string,
  { role, database, role_privileges = [] }: BindingParameters,
): void {
  const { roles = [], databases = [] } = parameters;
  if (role !== undefined && !roles.includes(role))
    throw bad(
      `The instance has no role ${role}.`,
      `Add it with the update ${JSON.stringify({ roles: [...roles, role] })}.`,
    );
  if (database !== undefined && database !== firstDatabase && !databases.includes(database)) {
    const update = JSON.stringify({ databases: [...databases, database] });
    throw bad(`The instance has no database ${database}.`, `Add it with the update ${update}.`);
  }
  const forbidden = role_privileges.find((each) => !policy.allowed_privileges.includes(each));
  if (forbidden)
    throw bad(`The operator does not allow ${forbidden}.`, "The setting bindings.allowed_privileges decides that.");
  if (role_privileges.includes("REPLICATION") && !parameters.wal_level_logical) {
    const hint = 'Turn it on with the update {"wal_level_logical": true}, which restarts the nodes.';
    throw bad("REPLICATION needs logical replication, which the instance does not have.", hint);
  }
  if (role_privileges.includes("CREATEROLE") && major < FIRST_SAFE_CREATEROLE) {
    const hint = `List the roles in the instance's parameter "roles", or upgrade to ${FIRST_SAFE_CREATEROLE} or later.`;
    throw bad(`On PostgreSQL ${major}, CREATEROLE leads to the superuser.`, hint);
  }
}

export function isConsumer({ role_privileges = [] }: BindingParameters): boolean {
  return role_privileges.includes("REPLICATION");
}

/** Undefined for a login that acts as the owner role in the first database, which every release can make. */
export function accessOf(parameters: BindingParameters): LoginAccess | undefined {
  const access = loginAccess.parse(parameters);
  return Object.keys(access).length > 0 ? access : undefined;
}

function bad(message: string, hint?: string): HowdahError {
  return new HowdahError("invalid", "BadParameters", message, hint ? { hint } : {});
}
