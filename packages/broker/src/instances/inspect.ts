import type { ClusterStatus, InstanceState, InstanceStatus, InstanceSummary } from "@howdah/contracts";
import { bindings } from "../bindings/store.ts";
import type { Broker } from "../broker.ts";
import { latestOperation } from "../operations/store.ts";
import { planName } from "../plans/find.ts";
import { clusterOf, type Instance, liveInstances } from "./store.ts";

type Listed = Pick<Instance, (typeof LISTED)[number]> & { state: InstanceState };

const LISTED = [
  "deployment",
  "id",
  "name",
  "plan_id",
  "state",
  "major",
  "parameters",
  "created_at",
  "updated_at",
] as const;

/** Of all instances, the oldest first, or of the one given. */
export async function summarize({ db, settings }: Broker, only?: Instance): Promise<InstanceSummary[]> {
  const filter = only ? { deployment: only.deployment } : {};
  const rows = await liveInstances(db).where(filter).orderBy("created_at").select<Listed[]>(LISTED);
  const bound = new Map(rows.map(({ deployment }): [string, InstanceSummary["bindings"]] => [deployment, []]));
  for (const { deployment, id, created_at } of await bindings(db).where(filter).orderBy("created_at")) {
    bound.get(deployment)?.push({ id, created_at: created_at.toISOString() });
  }
  return rows.map((row) => ({
    id: row.id,
    name: row.name,
    plan: planName(settings, row.plan_id),
    state: row.state,
    version: row.major,
    parameters: row.parameters,
    bindings: bound.get(row.deployment) ?? [],
    created_at: row.created_at.toISOString(),
    updated_at: row.updated_at.toISOString(),
  }));
}

export async function statusOf(broker: Broker, instance: Instance): Promise<InstanceStatus> {
  const { id, name, plan_id, state } = instance;
  const runs = state === "provisioned" || state === "updating";
  return {
    instance_id: id,
    name,
    plan: planName(broker.settings, plan_id),
    state: state === "deleted" ? "deleting" : state,
    ...(runs ? await clusterOf(broker, instance).status() : await explainAbsence(broker, instance)),
  };
}

async function explainAbsence({ db }: Broker, { deployment }: Instance): Promise<ClusterStatus> {
  const { type, state, description } = await latestOperation(db, deployment);
  const problem = state === "in progress" ? `The instance is being ${type}d: ${description}` : description;
  return { healthy: false, primary: null, problems: [problem], nodes: [] };
}
