// An import's part in the create and the delete of its instance.
import { setTimeout as sleep } from "node:timers/promises";
import { type CopyFrom, HowdahError, MAX_ROLES, namedRole } from "@howdah/contracts";
import type { Cluster, TaskContext } from "@howdah/deployer";
import type { Knex } from "knex";
import type { InstanceDeps } from "../../broker.ts";
import { type Import, imports, latestImport, openSpec, runningImports, sealSpec } from "../../store/imports.ts";
import { clusterOf, type Instance } from "../../store/instances.ts";
import { type OperationTarget, operations } from "../../store/operations.ts";
import { declareRolesAndDatabases } from "../bindings/declared.ts";
import type { Attempt } from "../operations/attempt.ts";
import { advanceImport, endImport } from "./advance.ts";
import { describeLeftover, describeStep } from "./describe.ts";
import { fingerprintOfWanted } from "./source.ts";

const POLL_MS = 250;
/** A create has to end, so it does not wait for ever for a primary or for the source. */
const PATIENCE_MS = 600_000;
const CANCEL_MS = 30_000;

/** The import that the instance's `copy_from` asked for. */
export function copyOf(db: Knex, deployment: string): Promise<Import | undefined> {
  return imports(db).where({ deployment, source: null }).first();
}

/** For an update, with which some platforms send all parameters of the create again. */
export async function assertCopiedFrom(
  db: Knex,
  { deployment }: Instance,
  { role_map, ...login }: CopyFrom,
): Promise<void> {
  if ((await copyOf(db, deployment))?.fingerprint === fingerprintOfWanted(deployment, { login, role_map })) return;
  throw new HowdahError("invalid", "BadParameters", "Parameter copy_from is for a new instance only.", {
    hint: 'Create one with it, or fill this one while it is empty: on its dashboard, or with "howdah import start".',
  });
}

/**
 * Nobody can add roles between the create and its copy, so the source's join the parameter `roles` here. This changes
 * `target`, also in the operation's row, and gives the import with those roles.
 */
export async function adoptRoles(
  { db, vault }: InstanceDeps,
  { operation, instance, task }: Attempt,
  target: OperationTarget,
  cluster: Cluster,
  copy: Import,
): Promise<Import> {
  const spec = openSpec(vault, copy);
  const { source } = await cluster.imports.check(spec, task.signal);
  const missing = source?.roles.filter((role) => role.target === null).map((role) => role.source) ?? [];
  const roles = [...spec.roles, ...missing.filter((name) => namedRole.safeParse(name).success)].slice(0, MAX_ROLES);
  if (roles.length === spec.roles.length) return copy;
  target.instance.parameters = { ...target.instance.parameters, roles };
  await declareRolesAndDatabases(cluster, instance, target, task);
  const sealed_spec = sealSpec(vault, copy.id, { ...spec, roles });
  await db.transaction(async (trx) => {
    await operations(trx).where({ id: operation.id }).update({ target });
    await runningImports(trx).where({ id: copy.id }).update({ sealed_spec });
  });
  return { ...copy, sealed_spec };
}

/** Runs the import of `copy_from` to its end, and gives the sentences for the create's outcome. */
export async function awaitCopy(
  broker: InstanceDeps,
  cluster: Cluster,
  copy: Import,
  task: TaskContext,
): Promise<string[]> {
  let row = copy;
  let shown = "";
  let movedAtMs = performance.now();
  while (row.state === "in progress") {
    row = await advanceImport(broker, cluster, row, task.signal);
    if (row.outcome) break;
    const problem = row.trouble ?? row.progress?.problem;
    if (!problem) movedAtMs = performance.now();
    else if (performance.now() - movedAtMs > PATIENCE_MS) throw copyFailed(`The import made no progress. ${problem}`);
    const step = describeStep(row);
    if (step !== shown) task.progress(step);
    shown = step;
    await sleep(POLL_MS, undefined, { signal: task.signal });
  }
  if (row.state !== "succeeded") throw copyFailed(row.outcome ?? "");
  return [row.outcome ?? "", ...(row.progress?.warnings ?? [])];
}

/** Has the primary clean the source while there still is one. Says whether nothing is left there. */
export async function releaseSource(broker: InstanceDeps, instance: Instance, task: TaskContext): Promise<boolean> {
  const row = await runningImports(broker.db).where({ deployment: instance.deployment }).first();
  if (!row?.online) return true;
  task.progress("Cancelling the import");
  const order = { id: row.id, source: openSpec(broker.vault, row).source };
  return clusterOf(broker, instance)
    .imports.cancel(order, AbortSignal.any([task.signal, AbortSignal.timeout(CANCEL_MS)]))
    .then(
      ({ left_on_source }) => !left_on_source,
      () => false,
    );
}

/** Ends the import of an instance whose nodes are gone. Gives what the user has to be told about the source. */
export async function abandonImport(
  broker: InstanceDeps,
  { deployment }: Instance,
  cause: string,
  isSourceClean: boolean,
): Promise<string[]> {
  const latest = await latestImport(broker.db, deployment);
  const ending = {
    state: "cancelled",
    outcome: `The import was given up, since ${cause}.`,
    isLeft: !isSourceClean,
  } as const;
  const ended = latest?.state === "in progress" ? await endImport(broker, latest, ending) : latest;
  return ended?.left_on_source ? [describeLeftover(ended.id)] : [];
}

function copyFailed(message: string): HowdahError {
  return new HowdahError("failed", "CopyFailed", message);
}
