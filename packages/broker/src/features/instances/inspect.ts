import {
  type ClusterStatus,
  type DeployedVersions,
  type InstanceState,
  type InstanceStatus,
  type InstanceSummary,
  postgresRelease,
} from "@howdah/contracts";
import type { Deployer } from "@howdah/deployer";
import type { Knex } from "knex";
import type { ArchiveDeps, Broker, SourceDeps } from "../../broker.ts";
import { shownParameters } from "../../parameters/defaults.ts";
import { bindings } from "../../store/bindings.ts";
import { type Instance, isRunning, liveInstances, shownState } from "../../store/instances.ts";
import { latestOperation } from "../../store/operations.ts";
import { checkInstance, type HealthOptions } from "../health/health.ts";
import { planName } from "../plans/find.ts";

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
export async function summarize(
  { db, settings }: Pick<Broker, "db" | "settings">,
  only?: Instance,
): Promise<InstanceSummary[]> {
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
    parameters: shownParameters(row.parameters),
    bindings: bound.get(row.deployment) ?? [],
    created_at: row.created_at.toISOString(),
    updated_at: row.updated_at.toISOString(),
  }));
}

export async function statusOf(
  broker: ArchiveDeps & SourceDeps,
  instance: Instance,
  options?: HealthOptions,
): Promise<InstanceStatus> {
  const { id, name, plan_id } = instance;
  return {
    instance_id: id,
    name,
    plan: planName(broker.settings, plan_id),
    size: instance.parameters.size,
    state: shownState(instance),
    ...(isRunning(instance)
      ? await checkInstance(broker, instance, options)
      : await explainAbsence(broker.db, instance)),
  };
}

export function versionsOf({ deployed, major }: Instance): DeployedVersions {
  const releases = deployed?.manifest.releases.map(({ name, version }) => ({ name, version })) ?? [];
  return {
    postgresql: releases.find(({ name }) => name === postgresRelease(major))?.version ?? null,
    stemcell: deployed?.stemcells.map(({ name, version }) => `${name}/${version}`).join(", ") ?? null,
    releases,
  };
}

async function explainAbsence(db: Knex, { deployment, state: was }: Instance): Promise<ClusterStatus> {
  // A start may have been accepted since the instance was read.
  const { type, state, description } = await latestOperation(db, deployment, was === "stopped" ? { type: "stop" } : {});
  const problem = state === "in progress" ? `The instance is being ${type}d: ${description}` : description;
  return { healthy: false, accepts_connections: false, primary: null, problems: [problem], warnings: [], nodes: [] };
}

/** The highest that the instance could be upgraded to. Null too while the Director does not answer. */
export async function higherMajorFor({ director }: Deployer, instance: Instance): Promise<number | null> {
  const inventory = await director.catalog.inventory().catch(() => null);
  return inventory?.postgres.find(({ major }) => major > instance.major)?.major ?? null;
}
