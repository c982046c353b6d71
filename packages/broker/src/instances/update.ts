import { isDeepStrictEqual } from "node:util";
import { HowdahError, type Plan } from "@howdah/contracts";
import type { Survey } from "@howdah/deployer";
import type { Knex } from "knex";
import type { Broker } from "../broker.ts";
import { nodesOf } from "../nodes/find.ts";
import { addOperation, latestOperation, type Operation } from "../operations/store.ts";
import { mergeParameters } from "../parameters/merge.ts";
import { type ParameterChanges, parseParameters } from "../parameters/schema.ts";
import { blueprintOf } from "../plans/blueprint.ts";
import { requireOfferedPlan } from "../plans/find.ts";
import { agreeOnVersion } from "../plans/maintenance-info.ts";
import { takeSurvey } from "../sources/survey.ts";
import { prepareDeployment } from "./prepare.ts";
import { assertRoomInPlan, lockFleet } from "./quota.ts";
import {
  assertReady,
  changeInstance,
  deployedState,
  type Instance,
  lockInstance,
  notReady,
  sealSecrets,
} from "./store.ts";

export interface UpdateInstance {
  plan?: Plan | undefined;
  parameters?: Record<string, unknown> | undefined;
  /** What the platform now calls the instance, and the rest of what it says about it. */
  labels?: Partial<Pick<Instance, "name" | "context">>;
  maintenanceVersion?: string | undefined;
  requestedBy: string;
  /** The caller runs the operation itself, so it takes no place among developers' operations. */
  runByCaller?: boolean;
}

/** Changes what is asked and applies what is pending. Gives null when the nodes need no change. */
export async function updateInstance(
  broker: Broker,
  seen: Instance,
  request: UpdateInstance,
): Promise<Operation | null> {
  const changes = parseParameters(request.parameters);
  const survey = await takeSurvey(broker);
  const operation = await broker.db.transaction(async (trx) => {
    const instance = await lockInstance(trx, seen);
    if (isRename(instance, request, changes)) {
      await changeInstance(trx, instance.deployment, { ...request.labels });
      return null;
    }
    if (instance.state === "updating") return answerRepeat(trx, instance, request, changes);
    assertReady(instance);
    return beginUpdate(broker, trx, survey, instance, request, changes);
  });
  if (operation && !request.runByCaller) await broker.operations.wake(operation.deployment);
  return operation;
}

async function beginUpdate(
  broker: Broker,
  trx: Knex.Transaction,
  survey: Survey,
  instance: Instance,
  request: UpdateInstance,
  changes: ParameterChanges,
): Promise<Operation | null> {
  const { deployment } = instance;
  const plan = request.plan ?? requireOfferedPlan(broker.settings, instance.plan_id);
  const { major, parameters, extensions } = mergeParameters(instance, changes, survey.inventory);
  const version = await agreeOnVersion(trx, survey, plan, request.maintenanceVersion);
  const wanted = { ...request.labels, plan_id: plan.id, parameters, maintenance_version: version };
  const blueprint = blueprintOf(plan, { deployment, major, parameters });

  const samePlan = plan.id === instance.plan_id;
  const asksNothing = samePlan && isDeepStrictEqual(parameters, instance.parameters) && extensions.remove.length === 0;
  if (asksNothing && !instance.needs_repair && survey.drift(blueprint, deployedState(instance)).length === 0) {
    await changeInstance(trx, deployment, wanted);
    return null;
  }

  await assertMajorityStarted(broker, instance);
  const { deployed, secrets } = await prepareDeployment(broker, survey, { blueprint, instance });
  if (!samePlan) {
    await lockFleet(trx);
    await assertRoomInPlan(trx, plan);
  }
  await changeInstance(trx, deployment, { state: "updating", secrets: sealSecrets(broker, deployment, secrets) });
  const target = { changes, instance: { ...wanted, deployed }, extensions };
  return addOperation(trx, { deployment, type: "update", plan_id: plan.id, target, requested_by: request.requestedBy });
}

/** Without a primary neither the update nor its rollback could finish. */
async function assertMajorityStarted(broker: Broker, instance: Instance): Promise<void> {
  const nodes = await nodesOf(broker, instance);
  const stopped = nodes.filter((node) => node.stopped).map(({ id }) => id);
  if (stopped.length <= nodes.length / 2) return;
  const message = `The instance cannot be updated, because an operator has stopped ${stopped.join(", ")}.`;
  throw new HowdahError("refused", "NodeStopped", message, { hint: 'Run "howdah node start" first.' });
}

/** Cloud Foundry sends a rename as an update with the current plan and empty parameters. */
function isRename(instance: Instance, request: UpdateInstance, changes: ParameterChanges): boolean {
  return (
    (request.labels?.name ?? instance.name) !== instance.name &&
    (request.plan?.id ?? instance.plan_id) === instance.plan_id &&
    Object.keys(changes).length === 0 &&
    request.maintenanceVersion === undefined
  );
}

async function answerRepeat(
  trx: Knex.Transaction,
  instance: Instance,
  request: UpdateInstance,
  changes: ParameterChanges,
): Promise<Operation> {
  const running = await latestOperation(trx, instance.deployment);
  const version = running.target?.instance.maintenance_version;
  const identical =
    running.plan_id === (request.plan?.id ?? instance.plan_id) &&
    isDeepStrictEqual(running.target?.changes, changes) &&
    (request.maintenanceVersion ?? version) === version;
  // A caller that runs its own operations would take another's outcome for its own.
  if (identical && !request.runByCaller) return running;
  throw notReady(instance);
}
