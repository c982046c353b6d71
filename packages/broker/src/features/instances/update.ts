import { isDeepStrictEqual } from "node:util";
import type { InventorySnapshot } from "@howdah/deployer";
import type { Knex } from "knex";
import type { UpdateDeps } from "../../broker.ts";
import { quote } from "../../input.ts";
import { parseParameters } from "../../parameters/schema.ts";
import { recordEvent, recordingRefusal } from "../../store/events.ts";
import { assertReady, changeInstance, type Instance, lockInstance, notReady } from "../../store/instances.ts";
import { latestOperation, type Operation, targetOf } from "../../store/operations.ts";
import { assertCopiedFrom } from "../imports/lifecycle.ts";
import { updateAction } from "../operations/describe.ts";
import { takeSnapshot } from "../sources/snapshot.ts";
import { beginUpdate, type Update } from "./begin-update.ts";

interface UpdateInstance
  extends Pick<Update, "plan" | "labels" | "maintenanceVersion" | "requestedBy" | "runByCaller"> {
  parameters?: Record<string, unknown> | undefined;
  /** Goes through a block, as the parameter `force_update` does. */
  force?: boolean | undefined;
  /** Recreates the nodes even when nothing is pending. A blocked instance keeps its deployed versions. */
  recreate?: boolean | undefined;
  /** One that the caller has only just taken. */
  snapshot?: InventorySnapshot;
}

/**
 * Changes what is asked and applies what is pending. Gives null when the nodes need no change. Throws
 * "MaintenanceBlocked"; an operation that meets a block only as it starts fails with `blocked` set.
 */
export async function updateInstance(
  broker: UpdateDeps,
  seen: Instance,
  request: UpdateInstance,
): Promise<Operation | null> {
  const { db } = broker;
  const forced = request.force === true || request.parameters?.force_update === true;
  const recreate = request.recreate ?? false;
  const event = { deployment: seen.deployment, actor: request.requestedBy, action: updateAction({ forced, recreate }) };
  const operation = await recordingRefusal(db, event, async () => {
    const { changes, rotateCertificates, copyFrom } = parseParameters(request.parameters);
    if (copyFrom) await assertCopiedFrom(db, seen, copyFrom);
    const update = { ...request, changes, forced, recreate, rotateCertificates };
    if (isRename(seen, update)) return rename(db, seen, update);
    const snapshot = request.snapshot ?? (await takeSnapshot(broker));
    return db.transaction(async (trx) => {
      const instance = await lockInstance(trx, seen);
      // A caller that runs its own operations would take another's outcome for its own.
      if (instance.state === "updating" && !request.runByCaller) return answerRepeat(trx, instance, update);
      assertReady(instance);
      const begun = await beginUpdate(broker, trx, snapshot, instance, update);
      if (!begun) await recordEvent(trx, { ...event, outcome: "skipped", detail: "There was nothing to change." });
      return begun;
    });
  });
  if (operation && !request.runByCaller) await broker.operations.wake(operation.deployment);
  return operation;
}

/** Cloud Foundry sends a rename as an update with the current plan and empty parameters. */
function isRename(instance: Instance, update: Update): boolean {
  return (
    (update.labels?.name ?? instance.name) !== instance.name &&
    (update.plan?.id ?? instance.plan_id) === instance.plan_id &&
    Object.keys(update.changes).length === 0 &&
    !update.forced &&
    !update.rotateCertificates &&
    update.maintenanceVersion === undefined
  );
}

/** It applies nothing, so neither a block, nor a running operation, nor a broken template stands in its way. */
function rename(db: Knex, seen: Instance, { labels, requestedBy: actor }: Update): Promise<null> {
  return db.transaction(async (trx) => {
    const { deployment, name, id } = await lockInstance(trx, seen);
    await changeInstance(trx, deployment, { ...labels });
    const detail = `From ${quote(name ?? id)} to ${quote(labels?.name ?? id)}.`;
    await recordEvent(trx, { deployment, actor, action: "rename", outcome: "succeeded", detail });
    return null;
  });
}

async function answerRepeat(trx: Knex.Transaction, instance: Instance, update: Update): Promise<Operation> {
  const running = await latestOperation(trx, instance.deployment);
  const target = targetOf(running);
  const version = target?.instance.maintenance_version;
  const identical =
    running.plan_id === (update.plan?.id ?? instance.plan_id) &&
    isDeepStrictEqual(target?.changes, update.changes) &&
    (["forced", "recreate", "rotateCertificates"] as const).every((flag) => !update[flag] || target?.[flag]) &&
    (update.maintenanceVersion ?? version) === version;
  if (identical) return running;
  throw notReady(instance);
}
