import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { type CopyFrom, HowdahError, type Plan } from "@howdah/contracts";
import type { Knex } from "knex";
import type { BackupDeps, UpdateDeps } from "../../broker.ts";
import { quote } from "../../input.ts";
import { LATEST_EDITION, shownParameters } from "../../parameters/defaults.ts";
import { offerOf } from "../../parameters/extensions.ts";
import { inheritParameters, mergeParameters } from "../../parameters/merge.ts";
import { type ParameterChanges, parseParameters } from "../../parameters/schema.ts";
import { insertImport } from "../../store/imports.ts";
import { type Instance, instances, liveInstances, notReady, sealSecrets } from "../../store/instances.ts";
import { latestOperation, type Operation, targetOf } from "../../store/operations.ts";
import { planFork } from "../backups/fork.ts";
import { assertCanArchive } from "../backups/repository.ts";
import { copyOf } from "../imports/lifecycle.ts";
import { fingerprintOfWanted, type Requester, specOf, type Wanted } from "../imports/source.ts";
import { addOperation } from "../operations/add.ts";
import { assertOnOffer, blueprintOf } from "../plans/blueprint.ts";
import { agreeOnVersion } from "../plans/maintenance-info.ts";
import { takeSnapshot } from "../sources/snapshot.ts";
import { prepareDeployment } from "./prepare.ts";
import { assertRoomInPlan, assertRoomInService, lockFleet } from "./quota.ts";

interface CreateInstance extends Requester {
  id: string;
  name: string | null;
  /** Refuse a name that is in use. Platforms keep their own names apart, by space. */
  uniqueName?: boolean;
  plan: Plan;
  parameters?: Record<string, unknown> | undefined;
  organizationGuid: string | null;
  spaceGuid: string | null;
  context?: Record<string, unknown> | undefined;
  maintenanceVersion?: string | undefined;
}

/** Gives the operation that creates the instance, or null when an identical request has already done so. */
export async function createInstance(
  broker: BackupDeps & UpdateDeps,
  request: CreateInstance,
): Promise<Operation | null> {
  const { db, settings } = broker;
  const { id, name, plan, requestedBy } = request;
  const { changes, copyFrom } = parseParameters(request.parameters);
  const copy = copyFrom && wantedCopy(copyFrom, changes);
  const snapshot = await takeSnapshot(broker);
  const offer = offerOf(settings, snapshot.inventory);
  const given = mergeParameters(null, changes, offer);
  const repeat = { ...request, changes, copy, stored: given.parameters };
  const existing = await liveInstances(db).where({ id }).first();
  const version = await agreeOnVersion(db, snapshot, plan, existing ? undefined : request.maintenanceVersion);
  if (existing) return answerRepeat(db, existing, repeat);

  assertCanArchive(broker, changes);
  const fork = await planFork(broker, request, changes);
  const { major, parameters, extensions } = fork
    ? inheritParameters(fork, changes, offer)
    : {
        ...given,
        parameters: { ...given.parameters, ...LATEST_EDITION },
        extensions: { ...given.extensions, remove: [] },
      };
  const spec = copy && (await specOf(settings, offer, { major, parameters }, copy, request));
  const deployment = `howdah-${randomBytes(8).toString("hex")}`;
  assertOnOffer(settings, plan, { deployment, major, parameters }, null);
  const blueprint = blueprintOf(settings, plan, { deployment, major, parameters });
  const { deployed, secrets } = await prepareDeployment(broker, snapshot, {
    blueprint,
    instance: null,
    label: { id, name },
  });
  await broker.deployer.assertNodesAllow(deployed, secrets, {});

  const operation = await db.transaction(async (trx) => {
    await fork?.hold(trx);
    await lockFleet(trx);
    const rival = await liveInstances(trx).where({ id }).first();
    if (rival) return answerRepeat(trx, rival, repeat);
    if (request.uniqueName && name !== null) await assertNameFree(trx, name);
    await assertRoomInService(trx, broker.settings);
    await assertRoomInPlan(trx, plan);
    const wanted = { plan_id: plan.id, parameters, maintenance_version: version };
    await instances(trx).insert({
      ...wanted,
      deployment,
      id,
      name,
      major,
      state: "provisioning",
      organization_guid: request.organizationGuid,
      space_guid: request.spaceGuid,
      context: request.context ?? {},
      secrets: sealSecrets(broker, deployment, secrets),
    });
    if (copy && spec) {
      const fingerprint = fingerprintOfWanted(deployment, copy);
      await insertImport(trx, broker.vault, { deployment, source: null, fingerprint, requested_by: requestedBy }, spec);
    }
    const target = { changes, instance: { ...wanted, deployed }, extensions };
    const restore = (await fork?.order(trx)) ?? null;
    return addOperation(
      trx,
      { deployment, type: "create", plan_id: plan.id, target, restore, requested_by: requestedBy },
      `Plan ${plan.name}.${copy ? " As a copy of another server's database." : ""}`,
    );
  });
  if (operation) await broker.operations.wake(operation.deployment);
  return operation;
}

function wantedCopy({ role_map, ...login }: CopyFrom, { restore_from }: ParameterChanges): Wanted {
  if (!restore_from) return { login, role_map };
  throw new HowdahError("invalid", "BadParameters", "Parameters copy_from and restore_from both give the first data.", {
    hint: "Leave one of them out.",
  });
}

async function answerRepeat(
  db: Knex,
  instance: Instance,
  request: CreateInstance & { changes: ParameterChanges; copy: Wanted | undefined; stored: object },
): Promise<Operation | null> {
  if (instance.state === "deleting") throw notReady(instance);
  const copied = await copyOf(db, instance.deployment);
  // A fork or a copy has more parameters than its request gave.
  const created =
    (instance.parameters.restore_from ?? copied) &&
    (await latestOperation(db, instance.deployment, { type: "create" }));
  const repeatsCreate = created !== undefined && isDeepStrictEqual(targetOf(created)?.changes, request.changes);
  const differences = Object.entries({
    plan: instance.plan_id === request.plan.id,
    organization: instance.organization_guid === request.organizationGuid,
    space: instance.space_guid === request.spaceGuid,
    parameters: repeatsCreate || isDeepStrictEqual(shownParameters(instance.parameters), request.stored),
    copy_from: copied?.fingerprint === (request.copy && fingerprintOfWanted(instance.deployment, request.copy)),
  }).flatMap(([attribute, same]) => (same ? [] : attribute));
  const subject = `Instance ${quote(instance.id)} exists`;
  if (differences.length > 0) {
    throw exists(`${subject}, and differs in: ${differences.join(", ")}.`, "Update it, or use another id.");
  }
  if (instance.state === "failed") throw exists(`${subject}, but has failed.`, "Delete it first.");
  if (instance.state === "updating") throw notReady(instance);
  return instance.state === "provisioning" ? latestOperation(db, instance.deployment, { type: "create" }) : null;
}

async function assertNameFree(trx: Knex.Transaction, name: string): Promise<void> {
  const taken = await liveInstances(trx)
    .where((either) => either.where({ name }).orWhere({ id: name }))
    .first();
  if (taken) throw exists(`An instance named ${quote(name)} exists.`, "Choose another name, or delete that one.");
}

function exists(message: string, hint: string): HowdahError {
  return new HowdahError("conflict", "InstanceExists", message, { hint });
}
