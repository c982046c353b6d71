// What the worker does for a command on a whole instance. After a crash it is run again from the top.
import type { InstanceCommand } from "@howdah/contracts";
import type { Deployer } from "@howdah/deployer";
import type { BackupDeps } from "../../broker.ts";
import { retryBackupNow } from "../../store/backups.ts";
import { deployedState, type Instance, openSecrets } from "../../store/instances.ts";
import { flushArchive } from "../backups/flush.ts";
import { readRevocations } from "../bindings/revocations.ts";
import { collectElections } from "../events/elections.ts";
import type { Attempt } from "../operations/attempt.ts";
import { nodesOf, stoppedVoters } from "./find.ts";

interface Done {
  description: string;
  instance: Partial<Instance>;
}

export async function carryOutCommand(broker: BackupDeps, attempt: Attempt, command: InstanceCommand): Promise<Done> {
  const { deployer } = broker;
  const { instance, task } = attempt;
  if (command === "stop") {
    await deployer.procedures.settle(instance.deployment, task);
    await collectElections(broker, instance);
    await flushArchive(broker, instance, task);
    await deployer.director.stop(instance.deployment, task);
    return { description: "The instance is stopped. It keeps its data.", instance: { state: "stopped" } };
  }
  if (command === "start") {
    await deployer.procedures.settle(instance.deployment, task);
    const revoked = await readRevocations(broker.db, instance);
    await deployer.director.start(instance.deployment, task, Object.keys(revoked).length > 0 ? { revoked } : undefined);
    return { description: await mentionStopped(deployer, instance, "The instance runs again."), instance: {} };
  }
  // What is deployed, and not what is desired, so that neither a block nor a window is bypassed.
  await deployer.deploy(deployedState(instance), openSecrets(broker, instance), task, { [command]: true });
  await retryBackupNow(broker.db, instance.deployment);
  const done = `The nodes are ${command === "restart" ? "restarted" : "recreated"}, on the versions that they had.`;
  return { description: await mentionStopped(deployer, instance, done), instance: { needs_repair: false } };
}

async function mentionStopped(deployer: Deployer, instance: Instance, done: string): Promise<string> {
  const { stopped, areMajority } = stoppedVoters(await nodesOf(deployer, instance));
  if (areMajority) return `It cannot serve until the operator starts ${stopped.join(", ")}.`;
  return stopped.length === 0 ? done : `${done} Left down, as the operator has stopped them: ${stopped.join(", ")}.`;
}
