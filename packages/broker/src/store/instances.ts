import { HowdahError, type InstanceState, type MaintenanceWindow } from "@howdah/contracts";
import { type Cluster, type Deployer, type DeploymentState, type Secrets, secrets } from "@howdah/deployer";
import type { Knex } from "knex";
import { quote } from "../input.ts";
import type { StoredParameters } from "../parameters/merge.ts";
import { type Rows, table } from "./table.ts";
import type { Vault } from "./vault.ts";

/** A row of `instances`. Plan, parameters and `deployed` change together, when an operation succeeds. */
export interface Instance {
  /** The row's key and the Director's name for it. Unlike `id`, it is never used again. */
  deployment: string;
  id: string;
  name: string | null;
  /** A deleted instance keeps its row, so that a platform can still poll the delete. */
  state: InstanceState | "deleted";
  plan_id: string;
  major: number;
  parameters: StoredParameters;
  maintenance_version: string;
  organization_guid: string | null;
  space_guid: string | null;
  context: Record<string, unknown>;
  /** Null until the create has succeeded. */
  deployed: DeploymentState | null;
  /** A rollback failed, so the nodes may differ from `deployed`. */
  needs_repair: boolean;
  /** What an update had to leave undone. The next one tries again. */
  chores: FollowUpTask[];
  secrets: Buffer | null;
  /** When the block was set, or null. Only `isBlocked` tells whether it is in force. */
  blocked_at: Date | null;
  blocked_until: Date | null;
  /** Null for the operator's default. */
  maintenance_window: MaintenanceWindow | null;
  created_at: Date;
  updated_at: Date;
}

export type FollowUpTask = "extensions" | "collations" | "analyze" | "old-data";

type Instances = Rows<Instance>;

/** In these an instance has nodes that should serve. */
export const RUNNING_STATES: Instance["state"][] = ["provisioned", "updating"];

export function isRunning({ state }: Pick<Instance, "state">): boolean {
  return RUNNING_STATES.includes(state);
}

/** A delete may have ended since the instance was looked up. */
export function shownState({ state }: Pick<Instance, "state">): InstanceState {
  return state === "deleted" ? "deleting" : state;
}

/** The names that the platform last gave for where the instance is. */
export function placeOf({ context }: Instance): { organizationName: string | null; spaceName: string | null } {
  const text = (value: unknown): string | null => (typeof value === "string" ? value : null);
  return { organizationName: text(context.organization_name), spaceName: text(context.space_name) };
}

export const instances = table<Instance>("instances");

export function liveInstances(db: Knex): Instances {
  // Spelt out, so that the partial indexes apply.
  return instances(db).whereRaw("instances.state <> 'deleted'");
}

/** Reads what `query` selects a page at a time, so that memory does not grow with the fleet. */
export async function* inPages(pageSize: number, query: () => Knex.QueryBuilder): AsyncGenerator<Instance[]> {
  for (let after: string | undefined = ""; after !== undefined; ) {
    const page: Instance[] = await query().where("deployment", ">", after).orderBy("deployment").limit(pageSize);
    yield page;
    after = page[pageSize - 1]?.deployment;
  }
}

export async function readInstance(db: Knex, deployment: string): Promise<Instance> {
  const instance = await instances(db).where({ deployment }).first();
  if (!instance) throw noSuchInstance(deployment);
  return instance;
}

export async function requireInstance(db: Knex, id: string): Promise<Instance> {
  const instance = await liveInstances(db).where({ id }).first();
  if (!instance) throw noSuchInstance(id);
  return instance;
}

/** Names come from platforms, where they are unique only within a space. */
export async function requireInstanceByIdOrName(db: Knex, wanted: string): Promise<Instance> {
  const matches = await liveInstances(db).where((either) => either.where({ id: wanted }).orWhere({ name: wanted }));
  const found = matches.find(({ id }) => id === wanted) ?? (matches.length === 1 ? matches[0] : undefined);
  if (found) return found;
  if (matches.length === 0) throw noSuchInstance(wanted);
  const ids = matches.slice(0, 10).map(({ id }) => quote(id));
  throw new HowdahError("conflict", "AmbiguousName", `${matches.length} instances are named ${quote(wanted)}.`, {
    hint: `Use an id, such as ${ids.join(", ")}.`,
  });
}

/** A live one if there is any, and otherwise the last that had this id or name. */
export async function requireInstanceEvenIfDeleted(db: Knex, wanted: string): Promise<Instance> {
  const last = await instances(db)
    .where((either) => either.where({ id: wanted }).orWhere({ name: wanted }))
    .orderByRaw("state = 'deleted', created_at desc")
    .first();
  return last?.state === "deleted" ? last : requireInstanceByIdOrName(db, wanted);
}

/** Reads the instance afresh, and keeps every other request off it until the transaction ends. */
export async function lockInstance(trx: Knex.Transaction, { deployment, id }: Instance): Promise<Instance> {
  const instance = await liveInstances(trx).where({ deployment }).forNoKeyUpdate().first();
  if (!instance) throw noSuchInstance(id);
  return instance;
}

export async function changeInstance(db: Knex, deployment: string, changes: Partial<Instance>): Promise<void> {
  await instances(db)
    .where({ deployment })
    .update({ ...changes, updated_at: db.fn.now() });
}

export function sealSecrets({ vault }: { vault: Vault }, deployment: string, values: Secrets): Buffer {
  return vault.seal(`deployment ${deployment}`, JSON.stringify(values));
}

export function openSecrets({ vault }: { vault: Vault }, instance: Instance): Secrets {
  if (!instance.secrets) throw noSuchInstance(instance.id);
  return secrets.parse(JSON.parse(vault.open(`deployment ${instance.deployment}`, instance.secrets)));
}

export function clusterOf(broker: { vault: Vault; deployer: Deployer }, instance: Instance): Cluster {
  return broker.deployer.cluster(deployedState(instance), openSecrets(broker, instance));
}

export function deployedState(instance: Instance): DeploymentState {
  if (instance.deployed) return instance.deployed;
  throw notReady(instance);
}

export function assertRunning(instance: Instance): void {
  if (!isRunning(instance)) throw notReady(instance);
}

/** Throws unless the instance runs and no operation is at work on it. */
export function assertReady(instance: Instance): void {
  if (instance.state !== "provisioned") throw notReady(instance);
}

export function notReady({ id, name, state }: Instance): HowdahError {
  if (state === "deleted") return noSuchInstance(id);
  const subject = `Instance ${quote(name ?? id)}`;
  if (state === "failed") {
    const message = `${subject} is unusable, because creating or deleting it failed.`;
    return new HowdahError("refused", "InstanceFailed", message, { hint: "Delete it." });
  }
  if (state === "stopped") {
    const message = `${subject} is stopped: it keeps its data, but has no running node to do this on.`;
    return new HowdahError("refused", "InstanceStopped", message, {
      hint: 'Start it first, on its dashboard or with "howdah start".',
    });
  }
  const doing = { provisioning: "created", provisioned: "changed", updating: "updated", deleting: "deleted" }[state];
  return new HowdahError("refused", "ConcurrencyError", `${subject} is being ${doing}.`, {
    hint: "Try again when that has finished.",
  });
}

export function noSuchInstance(wanted: string): HowdahError {
  return new HowdahError("not-found", "NoSuchInstance", `There is no instance ${quote(wanted)}.`);
}
