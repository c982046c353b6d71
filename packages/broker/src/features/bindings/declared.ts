// The instance's parameters `roles` and `databases`, which its bindings can name.
import { isDeepStrictEqual } from "node:util";
import { type Declaration, HowdahError } from "@howdah/contracts";
import type { Cluster, TaskContext } from "@howdah/deployer";
import type { Knex } from "knex";
import { quote } from "../../input.ts";
import type { StoredParameters } from "../../parameters/merge.ts";
import { bindings } from "../../store/bindings.ts";
import type { Instance } from "../../store/instances.ts";
import type { OperationTarget } from "../../store/operations.ts";
import { isConsumer } from "./parameters.ts";

/** Without a target it makes what is missing, as in data that is older than the parameters. */
export async function declareRolesAndDatabases(
  cluster: Cluster,
  { parameters, state, needs_repair }: Instance,
  target?: OperationTarget,
  task?: TaskContext,
): Promise<void> {
  const declaration = declarationOf(target?.instance.parameters ?? parameters, parameters);
  const isUnchanged = isDeepStrictEqual(declaration, declarationOf(parameters, parameters));
  const isPlainUpdate = target && !target.upgrade && state !== "provisioning" && !needs_repair;
  if (!declaration || (isUnchanged && isPlainUpdate)) return;
  task?.signal.throwIfAborted();
  task?.progress("Bringing roles and databases up to date");
  await cluster.declare(declaration);
  // The template of new databases lacks the extensions that an older release has installed.
  const install = (parameters.install_plugins ?? []).filter((name) => !target?.extensions.remove.includes(name));
  const hasNewDatabase = declaration.keep.databases.some((name) => !parameters.databases?.includes(name));
  if (hasNewDatabase && install.length > 0) await cluster.changeExtensions({ install, remove: [] });
}

/** What a node must do for an instance whose parameters go from `before` to `after`. Null for nothing. */
function declarationOf(after: StoredParameters, before: StoredParameters): Declaration | null {
  const keep = { roles: after.roles ?? [], databases: after.databases ?? [] };
  const gone = (kind: keyof typeof keep): string[] => (before[kind] ?? []).filter((name) => !keep[kind].includes(name));
  const drop = { roles: gone("roles"), databases: gone("databases") };
  return [keep, drop].some(({ roles, databases }) => roles.length + databases.length > 0) ? { keep, drop } : null;
}

/** The caller holds the instance's lock, so no binding can come meanwhile. */
export async function assertBindingsKeepTheirs(db: Knex, instance: Instance, after: StoredParameters): Promise<void> {
  const { roles = [], databases = [] } = declarationOf(after, instance.parameters)?.drop ?? {};
  const endsReplication = instance.parameters.wal_level_logical && !after.wal_level_logical;
  if (roles.length + databases.length === 0 && !endsReplication) return;
  for (const { id, parameters } of await bindings(db).where({ deployment: instance.deployment })) {
    if (endsReplication && isConsumer(parameters)) {
      throw new HowdahError(
        "refused",
        "StillBound",
        `Binding ${quote(id)} has REPLICATION, which needs wal_level_logical.`,
        {
          hint: "Unbind it first. Turning wal_level_logical off drops every slot.",
        },
      );
    }
    const { role = "", database = "" } = parameters;
    const used = roles.includes(role) ? `role ${role}` : databases.includes(database) && `database ${database}`;
    if (used) {
      throw new HowdahError("refused", "StillBound", `Binding ${quote(id)} uses the ${used}.`, {
        hint: "Unbind it first, or keep that name: the parameter is the whole list.",
      });
    }
  }
}
