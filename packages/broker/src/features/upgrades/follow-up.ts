// What follows an update once the nodes run it. None of it is worth a rollback, so what fails is left for the next.

import { isDeepStrictEqual } from "node:util";
import { isPostgresRelease } from "@howdah/contracts";
import type { DeploymentState } from "@howdah/deployer";
import type { ClusterDeps, OperationDeps } from "../../broker.ts";
import { clusterOf, type FollowUpTask, type Instance } from "../../store/instances.ts";
import { targetOf } from "../../store/operations.ts";
import { declareRolesAndDatabases } from "../bindings/declared.ts";
import type { Attempt } from "../operations/attempt.ts";
import { asFailure } from "../operations/failure.ts";
import { awaitBackupJobs, backUpNow, mayDropOldData } from "./backups.ts";

interface Work {
  /** May give a sentence for the outcome. */
  run(broker: OperationDeps, attempt: Attempt, instance: Instance): Promise<string | undefined>;
  /** What it means if that fails. */
  undone: string;
}

const MAX_NAMED = 10;

const FOLLOW_UP_TASKS: Record<FollowUpTask, Work> = {
  extensions: {
    run: async (broker, _attempt, instance) => void (await provideListed(broker, instance)),
    undone: "Not all of install_plugins is installed, until the next update",
  },
  collations: {
    async run(broker, { task }, instance) {
      task.progress("Looking for indexes whose collation has changed");
      const rebuilt = await clusterOf(broker, instance).repairCollations(task.contextId, task.signal);
      if (rebuilt.length === 0) return;
      const more = rebuilt.length > MAX_NAMED ? ` and ${rebuilt.length - MAX_NAMED} more` : "";
      return `Indexes were rebuilt, as their collation had changed: ${rebuilt.slice(0, MAX_NAMED).join(", ")}${more}.`;
    },
    undone: "Indexes on text may give wrong answers until another update has checked their collations",
  },
  analyze: {
    async run(broker, { task }, instance) {
      task.progress("Gathering statistics for the planner");
      await clusterOf(broker, instance).analyze(task.contextId, task.signal);
    },
    undone: "Queries may be slow until ANALYZE or the next update has gathered statistics",
  },
  "old-data": {
    async run(broker, attempt, instance) {
      if (!broker.noBackups) await awaitBackupJobs(broker, attempt);
      if (!(await mayDropOldData(broker, instance))) await backUpNow(broker, attempt, instance);
      if (instance.needs_repair) throw new Error("Not every node is up to date");
      await broker.deployer.procedures.removeOldMajor(instance.deployment, attempt.task);
    },
    undone: "The old major's data is kept until the next good backup or update",
  },
};

/** A new libc or ICU may sort text in another order than the indexes were built in. So may today's, after a restore. */
export function followUpTasksAfter({ instance: { deployed, chores }, operation }: Attempt): FollowUpTask[] {
  const target = targetOf(operation);
  const restores = operation.type === "restore" || (operation.type === "create" && operation.restore !== null);
  const keepsLibraries =
    !deployed || !target || isDeepStrictEqual(librariesOf(deployed), librariesOf(target.instance.deployed));
  return keepsLibraries && !restores ? chores : [...new Set<FollowUpTask>(["collations", ...chores])];
}

/** `instance` is the row as the operation will leave it. */
export async function runFollowUpTasks(
  broker: OperationDeps,
  attempt: Attempt,
  instance: Instance,
): Promise<{ left: FollowUpTask[]; said: string[] }> {
  const left: FollowUpTask[] = [];
  const said: string[] = [];
  for (const followUp of instance.chores) {
    const { run, undone } = FOLLOW_UP_TASKS[followUp];
    try {
      attempt.task.signal.throwIfAborted();
      const remark = await run(broker, attempt, instance);
      if (remark) said.push(remark);
    } catch (error) {
      said.push(`${undone}: ${asFailure(attempt.task, error)}`);
      left.push(followUp);
    }
  }
  return { left, said };
}

/** Makes what `roles`, `databases` and `install_plugins` list, in data that may be older than they are. */
export async function provideListed(broker: ClusterDeps, instance: Instance): Promise<void> {
  await declareRolesAndDatabases(clusterOf(broker, instance), instance);
  const install = instance.parameters.install_plugins ?? [];
  if (install.length > 0) await clusterOf(broker, instance).changeExtensions({ install, remove: [] });
}

function librariesOf({ stemcells, manifest }: DeploymentState): unknown {
  return [stemcells, manifest.releases.filter(({ name }) => isPostgresRelease(name))];
}
