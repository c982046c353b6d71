// What the worker does for an update to a higher major. After a crash it is run again, and the Director carries on.
import { HowdahError } from "@howdah/contracts";
import type { Deployer } from "@howdah/deployer";
import type { Knex } from "knex";
import type { OperationDeps } from "../../broker.ts";
import { wantBackup } from "../../store/backups.ts";
import { changeInstance, type Instance, lockInstance, openSecrets } from "../../store/instances.ts";
import type { OperationTarget } from "../../store/operations.ts";
import { declareRolesAndDatabases } from "../bindings/declared.ts";
import { collectElections } from "../events/elections.ts";
import type { Attempt, Outcome } from "../operations/attempt.ts";
import { newCas } from "../operations/describe.ts";
import { asFailure, failureOf, rollBack, serves, undoing } from "../operations/failure.ts";
import { awaitBackupJobs, backUpNow } from "./backups.ts";
import { runFollowUpTasks } from "./follow-up.ts";

type Majors = NonNullable<OperationTarget["upgrade"]>;

export async function upgrade(
  broker: OperationDeps,
  attempt: Attempt,
  target: OperationTarget,
  majors: Majors,
): Promise<Outcome> {
  const { operation, instance, task } = attempt;
  if (instance.major === majors.to) return goForward(broker, attempt, target, instance);
  if (operation.failure !== null) return rollBack(broker, undoing(attempt), operation.failure);

  try {
    await awaitBackupJobs(broker, attempt);
    await collectElections(broker, instance);
    const backUp = (): Promise<void> => backUpNow(broker, attempt, instance);
    await broker.deployer.upgrade(target.instance.deployed, openSecrets(broker, instance), backUp, task);
  } catch (error) {
    const failure = asFailure(task, error);
    if ((await majorOfData(broker.deployer, attempt)) !== majors.to) {
      if (error instanceof HowdahError && error.kind === "refused") return refused(failure, majors);
      await attempt.recordFailure(failure);
      return rollBack(broker, undoing(attempt), failure);
    }
    task.progress(`Apps have been let into PostgreSQL ${majors.to}, so the upgrade goes on after this: ${failure}`);
  }
  return goForward(broker, attempt, target, await recordNewMajor(broker.db, attempt, target));
}

/** Null if the Director cannot tell. A rollback is safe even then, as it refuses to deploy a major that the data has left. */
async function majorOfData(deployer: Deployer, { instance, task }: Attempt): Promise<number | null> {
  return deployer.procedures.major(instance.deployment, task).catch(() => null);
}

function refused(failure: string, { from, to }: Majors): Outcome {
  const description = `The upgrade to PostgreSQL ${to} was refused: ${failure} The instance runs ${from} as before.`;
  return { operation: { state: "failed", description, instance_usable: true }, instance: { state: "provisioned" } };
}

/** At once, and with all that is left to do: from here on nothing may deploy the old state, whatever else fails. */
function recordNewMajor(db: Knex, attempt: Attempt, target: OperationTarget): Promise<Instance> {
  const { parameters = attempt.instance.parameters } = target.instance;
  const { remove } = target.extensions;
  const unremoved = attempt.instance.parameters.install_plugins?.filter((name) => remove.includes(name)) ?? [];
  const install_plugins = [...(parameters.install_plugins ?? []), ...unremoved].sort();
  const changes: Partial<Instance> = {
    ...target.instance,
    parameters: unremoved.length > 0 ? { ...parameters, install_plugins } : parameters,
    needs_repair: true,
    chores: ["extensions", "analyze", "old-data"],
  };
  return db.transaction(async (trx) => {
    const instance = await lockInstance(trx, attempt.instance);
    // Throws if another attempt has taken over.
    await attempt.recordMilestone("approved", trx);
    await changeInstance(trx, instance.deployment, changes);
    await wantBackup(trx, instance.deployment);
    return { ...instance, ...changes };
  });
}

async function goForward(
  broker: OperationDeps,
  attempt: Attempt,
  target: OperationTarget,
  upgraded: Instance,
): Promise<Outcome> {
  const { task } = attempt;
  const { deployed } = target.instance;
  const { install, remove } = target.extensions;
  const secrets = openSecrets(broker, upgraded);
  const deployFailure = await failureOf(task, () => broker.deployer.deploy(deployed, secrets, task));
  const changeExtensions = async (): Promise<void> => {
    await declareRolesAndDatabases(broker.deployer.cluster(deployed, secrets), upgraded, target, task);
    if (install.length + remove.length > 0)
      await broker.deployer.cluster(deployed, secrets).changeExtensions({ install, remove });
  };
  const failure = deployFailure ?? (await failureOf(task, changeExtensions));

  const reached = { ...(failure === null && target.instance), needs_repair: deployFailure !== null };
  const due = upgraded.chores.filter((followUp) => failure !== null || followUp !== "extensions");
  const { left: chores, said } = await runFollowUpTasks(broker, attempt, { ...upgraded, ...reached, chores: due });
  const instance = { ...reached, chores, state: "provisioned" } as const;
  const remarks = [...newCas(attempt.instance, target), ...said];
  if (failure === null) {
    const all = [`The instance is upgraded to PostgreSQL ${upgraded.major}.`, ...remarks];
    return { operation: { state: "succeeded", description: all.join(" "), remarks: all }, instance };
  }
  const description = [
    `The instance runs PostgreSQL ${upgraded.major} and stays on it, but the rest of the update failed: ${failure}`,
    ...remarks,
    remove.length > 0 ? "Update it again, with delete_plugins, to finish." : "Update it again to finish.",
  ].join(" ");
  return { operation: { state: "failed", description, instance_usable: await serves(broker, upgraded) }, instance };
}
