// Works out what an update is to deploy. This is the one place where a request meets the block.

import { isDeepStrictEqual } from "node:util";
import type { BrokerSettings } from "@howdah/contracts";
import { type AvailableUpdate, HowdahError, type Plan } from "@howdah/contracts";
import type { DeploymentState, InventorySnapshot, Secrets } from "@howdah/deployer";
import type { Knex } from "knex";
import type { Broker, ClusterDeps } from "../../broker.ts";
import { offerOf } from "../../parameters/extensions.ts";
import { mergeParameters } from "../../parameters/merge.ts";
import type { ParameterChanges } from "../../parameters/schema.ts";
import { changeInstance, deployedState, type Instance, openSecrets, sealSecrets } from "../../store/instances.ts";
import { keepingAlive } from "../../store/jobs/lock.ts";
import type { Operation } from "../../store/operations.ts";
import { assertCanArchive } from "../backups/repository.ts";
import { assertBindingsKeepTheirs } from "../bindings/declared.ts";
import { assertUpdateSparesImport } from "../imports/guards.ts";
import { isBlocked } from "../maintenance/block.ts";
import { maintenanceBlocked } from "../maintenance/refusal.ts";
import { assertMajorityStarted } from "../nodes/find.ts";
import { addOperation } from "../operations/add.ts";
import { assertOnOffer, blueprintOf } from "../plans/blueprint.ts";
import { requireOfferedPlan } from "../plans/find.ts";
import { agreeOnVersion } from "../plans/maintenance-info.ts";
import { assertDataFits, droppedExtensions } from "./ask-primary.ts";
import { prepareDeployment } from "./prepare.ts";
import { assertRoomInPlan, lockFleet } from "./quota.ts";

/** An update's request, with its parameters checked. */
export interface Update {
  plan?: Plan | undefined;
  /** What the platform now calls the instance, and the rest of what it says about it. */
  labels?: Partial<Pick<Instance, "name" | "context">>;
  maintenanceVersion?: string | undefined;
  requestedBy: string;
  /** The caller runs the operation itself, so it takes no place among developers' operations. */
  runByCaller?: boolean;
  changes: ParameterChanges;
  forced: boolean;
  recreate: boolean;
  rotateCertificates: boolean;
}

/** The caller holds the instance's lock. Gives null when the nodes need no change. */
export async function beginUpdate(
  broker: ClusterDeps & Pick<Broker, "noBackups" | "settings">,
  trx: Knex.Transaction,
  snapshot: InventorySnapshot,
  instance: Instance,
  update: Update,
): Promise<Operation | null> {
  const { settings } = broker;
  const { deployment } = instance;
  const {
    changes,
    forced,
    recreate,
    rotateCertificates,
    requestedBy: requested_by,
    runByCaller: run_by_caller = false,
  } = update;
  assertCanArchive(broker, changes);
  const plan = update.plan ?? requireOfferedPlan(settings, instance.plan_id);
  const merged = mergeParameters(instance, changes, offerOf(settings, snapshot.inventory));
  const { major, parameters } = merged;
  await assertUpdateSparesImport(trx, instance, merged);
  await assertBindingsKeepTheirs(trx, instance, parameters);
  const samePlan = plan.id === instance.plan_id;
  const pending = pendingUpdates(settings, snapshot, instance, { plan, size: parameters.size });
  const blocked = pending.length > 0 && isBlocked(settings, instance, new Date());
  const keepsVersions = blocked && !forced;
  // Also for an update that names no size, since the operator may have made this one smaller.
  if (!samePlan || !isDeepStrictEqual(parameters, instance.parameters) || (parameters.size && !keepsVersions)) {
    assertOnOffer(settings, plan, { deployment, major, parameters }, instance);
  }
  const dropped = await keepingAlive(trx, droppedExtensions(broker, instance, changes));
  const extensions = { ...merged.extensions, install: [...dropped, ...merged.extensions.install] };
  const version = await agreeOnVersion(trx, snapshot, plan, update.maintenanceVersion);
  const wanted = { plan_id: plan.id, major, parameters, maintenance_version: version };
  const blueprint = blueprintOf(settings, plan, { deployment, major, parameters });

  const sameExtensions = extensions.install.length + extensions.remove.length === 0;
  const sameParameters = isDeepStrictEqual(parameters, instance.parameters) && sameExtensions;
  const upgrade = major === instance.major ? undefined : { from: instance.major, to: major };
  const asksNothing = !upgrade && samePlan && sameParameters && !rotateCertificates;
  const repairs = recreate || instance.needs_repair || instance.chores.length > 0;
  if (asksNothing && !repairs && pending.length === 0) {
    await changeInstance(trx, deployment, { ...update.labels, ...wanted });
    return null;
  }

  const onlyRepairs = repairs && asksNothing && update.maintenanceVersion === undefined;
  // A platform whose request is refused goes on using the old name.
  const name = instance.name ?? update.labels?.name ?? null;
  if (keepsVersions && !onlyRepairs) throw maintenanceBlocked(settings, { ...instance, name }, pending);

  await assertMajorityStarted(broker.deployer, instance, "updated");
  // The labels are not part of the target, which would undo a rename that comes meanwhile.
  await changeInstance(trx, deployment, { ...update.labels, state: "updating" });
  const operation = { deployment, type: "update", plan_id: plan.id, requested_by, run_by_caller } as const;
  const asked = { changes, extensions, forced, recreate, rotateCertificates };
  const intent = { recreate, repair: instance.needs_repair };
  const assertNodesAllow = (state: DeploymentState, secrets: Secrets): Promise<void> =>
    keepingAlive(trx, broker.deployer.assertNodesAllow(state, secrets, intent));
  if (keepsVersions) {
    await assertNodesAllow(deployedState(instance), openSecrets(broker, instance));
    const target = { ...asked, instance: { deployed: deployedState(instance) } };
    return addOperation(trx, { ...operation, target }, "Keeps the deployed versions, because of the block.");
  }

  const label = { id: instance.id, name: update.labels?.name ?? instance.name };
  const preparation = { blueprint, instance, label, rotateCertificates };
  const { deployed, secrets } = await prepareDeployment(broker, snapshot, preparation);
  if (parameters.size ?? instance.parameters.size) {
    const next = broker.deployer.cluster(deployed, secrets);
    await keepingAlive(trx, assertDataFits(broker, instance, next, parameters.max_disk_threshold));
  }
  // An upgrade judges the nodes itself, and takes only a healthy instance.
  if (!upgrade) await assertNodesAllow(deployed, secrets);
  if (!samePlan) {
    await lockFleet(trx);
    await assertRoomInPlan(trx, plan);
  }
  const target = { ...asked, pending, upgrade, instance: { ...wanted, deployed } };
  const remarks = [blocked && "Overrides the block.", !samePlan && `Moves to plan ${plan.name}.`].filter(Boolean);
  const sealed = sealSecrets(broker, deployment, secrets);
  return addOperation(trx, { ...operation, target, secrets: sealed }, remarks.join(" "));
}

/** What would come along unasked, and so is judged by the instance's present plan and parameters. */
function pendingUpdates(
  settings: BrokerSettings,
  snapshot: InventorySnapshot,
  instance: Instance,
  next: { plan: Plan; size: string | undefined },
): AvailableUpdate[] {
  const deployed = deployedState(instance);
  try {
    return snapshot.drift(blueprintOf(settings, requireOfferedPlan(settings, instance.plan_id), instance), deployed);
  } catch (error) {
    // A plan or a size that is withdrawn or broken can still be left. The manifest is then what was asked for.
    const { size, ...parameters } = instance.parameters;
    if (!(error instanceof HowdahError) || (next.plan.id === instance.plan_id && next.size === size)) throw error;
    const blueprint = blueprintOf(settings, next.plan, { ...instance, parameters });
    return snapshot.drift(blueprint, deployed).filter(({ type }) => type !== "template");
  }
}
