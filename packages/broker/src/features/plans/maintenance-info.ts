import { isDeepStrictEqual } from "node:util";
import { HowdahError, type Plan } from "@howdah/contracts";
import { type DeploymentState, digestState, type InventorySnapshot } from "@howdah/deployer";
import type { Knex } from "knex";
import { quote } from "../../input.ts";
import { table } from "../../store/table.ts";
import { sampleBlueprint } from "./blueprint.ts";

export interface MaintenanceInfo {
  version: string;
  description: string;
}

interface PlanVersion {
  plan_id: string;
  revision: number;
  /** Of the desired state on each PostgreSQL major. */
  digests: Record<string, string>;
  description: string;
}

const planVersions = table<PlanVersion>("plan_versions");

/** The version rises whenever an instance of the plan with default parameters would be deployed differently. */
export async function maintenanceInfo(db: Knex, snapshot: InventorySnapshot, plan: Plan): Promise<MaintenanceInfo> {
  const states = snapshot.inventory.postgres.map(({ major }): [number, DeploymentState] => [
    major,
    snapshot.desiredState(sampleBlueprint(plan, major)),
  ]);
  const digests = Object.fromEntries(states.map(([major, state]) => [major, digestState(state)]));
  const seen = { plan_id: plan.id, digests, description: describeVersions(states.map(([, state]) => state)) };
  for (;;) {
    const stored = await planVersions(db).where({ plan_id: plan.id }).first();
    if (!stored) {
      await planVersions(db)
        .insert({ ...seen, revision: 0 })
        .onConflict()
        .ignore();
    } else if (isDeepStrictEqual(stored.digests, digests)) {
      return present(stored);
    } else {
      // A major that is added or removed changes nothing for the instances that exist.
      const changed = Object.entries(digests).some(([major, now]) => (stored.digests[major] ?? now) !== now);
      const next = { ...seen, revision: stored.revision + Number(changed) };
      const written = await planVersions(db).where({ plan_id: plan.id, revision: stored.revision }).update(next);
      if (written > 0) return present(next);
    }
  }
}

export async function lastMaintenanceInfo(db: Knex, plan: Plan): Promise<MaintenanceInfo | undefined> {
  const stored = await planVersions(db).where({ plan_id: plan.id }).first();
  return stored && present(stored);
}

/** The plan's version now. A platform that names another has a stale catalog. */
export async function agreeOnVersion(
  db: Knex,
  snapshot: InventorySnapshot,
  plan: Plan,
  expected?: string,
): Promise<string> {
  const { version } = await maintenanceInfo(db, snapshot, plan);
  if (expected === undefined || expected === version) return version;
  const message = `Plan ${plan.name} is at maintenance version ${version}, not ${quote(expected)}.`;
  throw new HowdahError("refused", "MaintenanceInfoConflict", message, {
    hint: 'Have the operator fetch the catalog again, as with "cf update-service-broker".',
  });
}

function present({ revision, description }: PlanVersion): MaintenanceInfo {
  return { version: `1.${revision}.0`, description };
}

function describeVersions(states: DeploymentState[]): string {
  const parts = states.flatMap(({ manifest, stemcells, runtimeConfigs }) => [
    ...stemcells,
    ...manifest.releases,
    ...runtimeConfigs.flatMap(({ releases }) => releases),
  ]);
  // Cloud Foundry takes 2,000 characters at most.
  return [...new Set(parts.map(({ name, version }) => `${name} ${version}`))].join(", ").slice(0, 1000);
}
