import type { FlipProposal } from "@howdah/contracts";
import {
  type Decision,
  type HookRun,
  HowdahError,
  type InstanceHistory,
  type InstanceHookRuns,
  type RecoveryProposal,
} from "@howdah/contracts";
import { judgeFlip } from "@howdah/deployer";
import type { ClusterDeps } from "../../broker.ts";
import { clusterOf, type Instance, notReady } from "../../store/instances.ts";
import { nodesOf, requireNode } from "./find.ts";
import { judgeRecovery } from "./judge-recovery.ts";

/** The recent decisions of all nodes that answer, or of the one named. */
export async function historyOf(broker: ClusterDeps, instance: Instance, node?: string): Promise<InstanceHistory> {
  const { entries: decisions, unreachable } = await gather(broker, instance, "history", node);
  return { instance_id: instance.id, decisions, unreachable };
}

export async function hookRunsOf(broker: ClusterDeps, instance: Instance): Promise<InstanceHookRuns> {
  const { entries: runs, unreachable } = await gather(broker, instance, "hooks");
  return { instance_id: instance.id, runs, unreachable };
}

/** What a recovery would do now. Changes nothing. */
export async function proposeRecovery(
  broker: ClusterDeps,
  instance: Instance,
  node?: string,
): Promise<RecoveryProposal> {
  if (instance.state === "stopped") throw notReady(instance);
  const status = await clusterOf(broker, instance).status();
  const chosen = node === undefined ? undefined : requireNode(status.nodes, node);
  return { instance_id: instance.id, ...judgeRecovery(status, chosen), nodes: status.nodes };
}

interface Records {
  history: Decision;
  hooks: HookRun;
}

/** Merges the nodes' records by time. */
async function gather<Name extends keyof Records>(
  broker: ClusterDeps,
  instance: Instance,
  name: Name,
  node?: string,
): Promise<{ entries: (Records[Name] & { node_id: string })[]; unreachable: string[] }> {
  if (instance.state === "stopped") throw notReady(instance);
  const cluster = clusterOf(broker, instance);
  const only = node === undefined ? null : requireNode(await nodesOf(broker.deployer, instance), node).id;
  const reports = (await cluster.report(name)).filter(({ node_id }) => only === null || node_id === only);
  const unreachable = reports.filter(({ report }) => report === null).map(({ node_id }) => node_id);
  if (unreachable.length === reports.length) {
    throw new HowdahError("unavailable", "NodeUnreachable", `No answer came from ${unreachable.join(", ")}.`, {
      hint: 'A node tells its history only while it runs; "howdah node start" starts a stopped one.',
    });
  }
  const entries = reports
    .flatMap(({ node_id, report }) => report?.map((entry) => ({ ...(entry as Records[Name]), node_id })) ?? [])
    .sort((a, b) => Date.parse(a.at) - Date.parse(b.at));
  return { entries, unreachable };
}

/** What a flip would do now. Changes nothing. */
export async function proposeFlip(broker: ClusterDeps, instance: Instance, to?: string): Promise<FlipProposal> {
  if (instance.state === "stopped") throw notReady(instance);
  return { instance_id: instance.id, ...judgeFlip(await clusterOf(broker, instance).status(), to) };
}
