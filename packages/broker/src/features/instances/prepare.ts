import type { InstanceLabel } from "@howdah/contracts";
import {
  assertCanBecome,
  assertCanUpgrade,
  type Blueprint,
  type DeploymentState,
  type InventorySnapshot,
  type Secrets,
} from "@howdah/deployer";
import type { ClusterDeps } from "../../broker.ts";
import { deployedState, type Instance, openSecrets } from "../../store/instances.ts";

interface Preparation {
  blueprint: Blueprint;
  /** Null for a create. */
  instance: Instance | null;
  /** For a create, or an update that renames. */
  label?: InstanceLabel;
  /** Issue new certificates, however long the present ones last. The CA stays, so that no app has to bind again. */
  rotateCertificates?: boolean;
}

/** What a create or an update is to deploy. Throws an "invalid" error for what could not run, and changes nothing. */
export async function prepareDeployment(
  broker: ClusterDeps,
  snapshot: InventorySnapshot,
  {
    blueprint,
    instance,
    label = instance ? { id: instance.id, name: instance.name } : undefined,
    rotateCertificates,
  }: Preparation,
): Promise<{ deployed: DeploymentState; secrets: Secrets }> {
  const { deployer } = broker;
  const isUpgrade = instance !== null && blueprint.major !== instance.major;
  const running = instance && { state: deployedState(instance), secrets: openSecrets(broker, instance) };
  const desired = { ...snapshot.desiredState(blueprint), ...(label && { label }) };
  if (blueprint.size) snapshot.inventory.adapter?.assertHasSize?.(desired);
  const { state, secrets } = await deployer.ensureSecrets(desired, running, {
    rotate: rotateCertificates,
  });
  if (running && isUpgrade) assertCanUpgrade(running.state, state, blueprint.major);
  else if (running) assertCanBecome(running.state, state);
  await deployer.check(state, secrets);
  return { deployed: state, secrets };
}
