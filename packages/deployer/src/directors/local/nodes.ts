import { clusterConfig, type TaskOrder, tryParseJson, unwrapTaskOutput } from "@howdah/contracts";
import { peerPasswordOf } from "@howdah/host";
import { sendClusterConfig } from "../../cluster/node-control.ts";
import { nodeOf, shouldRun } from "../../procedures/layout.ts";
import { agentConfigOf, ipOf } from "./configs.ts";
import { addressOf, type Deployment } from "./deployment.ts";
import { discardFromHost } from "./hosts/leftovers.ts";
import { readHosts } from "./hosts/registry.ts";
import { provideRepositoryFiles } from "./hosts/repository.ts";
import { ifInReach, type Machine, thisMachine } from "./machine.ts";
import { type MachinePaths, nodePaths } from "./paths.ts";
import { type DeploymentRecord, limitsOf, type NodeRecord } from "./record.ts";
import { alignJobs, type JobHost, stopJobs, watchJobs } from "./side-jobs.ts";

/** Longer than the agent gives PostgreSQL to shut down. */
const AGENT_GRACE_MS = 30_000;

const heldInConfig = clusterConfig.pick({ held: true });

/** Starts or releases the agent, and starts the jobs beside it, unless they run or should not. Says whether it did. */
export function startNode(deployment: Deployment, id: string): Promise<boolean> {
  return withNode(deployment, id, (record, node) => startLockedNode(deployment, record, node));
}

/** Stops the agent, lets `meanwhile` work on the node's folders, and starts it again unless it should not run. */
export async function restartNode(
  deployment: Deployment,
  id: string,
  meanwhile?: (node: NodeRecord) => Promise<void>,
): Promise<void> {
  await withNode(deployment, id, async (_, node) => {
    await stopLockedNode(deployment, node, deployment.absences.has(id) ? 0 : AGENT_GRACE_MS);
    await meanwhile?.(node);
    return startLockedNode(deployment, await deployment.read(), node);
  });
  deployment.absences.expectBack(id);
}

/** Unless its record keeps it down, the supervisor starts it again. */
export function stopNode(deployment: Deployment, id: string, graceMs = AGENT_GRACE_MS): Promise<void> {
  return withNode(deployment, id, (_, node) => stopLockedNode(deployment, node, graceMs));
}

/** For a node that its record keeps down. Returns once PostgreSQL has stopped. An agent that cannot be held is stopped. */
export function holdNode(deployment: Deployment, id: string): Promise<void> {
  return withNode(deployment, id, async (record, node) => {
    const [machine, paths] = [deployment.machineOn(node.host), nodePaths(deployment.folder, node)];
    if ((await machine.readUnit(paths.folder)).isRunning) {
      // The file comes first, since it is how `startNode` knows that there is a hold to end.
      await writeAgentConfig(deployment, record, node);
      if (await sendConfig(deployment, record, node)) return stopJobs(machine, paths, { graceful: true });
    }
    await stopLockedNode(deployment, node, AGENT_GRACE_MS);
  });
}

/**
 * A frozen agent gets the signal when it runs again. One that is still starting dies of it, and starts anew. A host
 * that is out of reach is brought up to date when it returns.
 */
export async function reloadNode(deployment: Deployment, id: string): Promise<void> {
  const reload = async (record: DeploymentRecord, node: NodeRecord): Promise<void> => {
    // The caller may have read an older record. Writing the config would bring back a folder that has been removed.
    if (record.deleting || node.membership === "removed") return;
    const [machine, { folder }] = [deployment.machineOn(node.host), nodePaths(deployment.folder, node)];
    // The file may lose its mark only once the hold has ended, or a crash here would leave the node held for good.
    const isRunning = (await machine.readUnit(folder)).isRunning;
    if (isRunning && (await isMarkedHeld(deployment, node)) && (await startLockedNode(deployment, record, node)))
      return;
    await writeAgentConfig(deployment, record, node);
    await machine.signalUnit(folder, "SIGHUP");
  };
  await ifInReach(withNode(deployment, id, reload));
}

/** For a node that has missed changes while its host was out of reach, or has yet to hear of a new host. */
export async function reloadIfOutdated(deployment: Deployment, id: string): Promise<void> {
  if (
    await withNode(deployment, id, (record, node) => writeAgentConfig(deployment, record, node, { onlyCompares: true }))
  )
    await reloadNode(deployment, id);
}

/** Brings the jobs beside a node to what its record says, and throws if one of them fails. */
export async function alignAndWatchJobs(deployment: Deployment, id: string): Promise<void> {
  const align = async (record: DeploymentRecord, node: NodeRecord): Promise<void> => {
    if (record.deleting || !shouldRun(record, node)) return;
    if (node.spec.jobs.length > 0) await deployment.machineOn(node.host).install(node.spec);
    await alignJobs(jobHost(deployment, record, node), node.spec.jobs);
    await watchJobs(jobHost(deployment, record, node), node.spec.jobs, id);
  };
  await ifInReach(withNode(deployment, id, align));
}

/** Runs `agent --task` of those programs on the node's disk, whether or not its agent runs. */
export async function runTaskProgram(
  deployment: Deployment,
  id: string,
  order: TaskOrder,
  programs: string,
  signal: AbortSignal,
): Promise<unknown> {
  const record = await deployment.read();
  const node = nodeOf(record, id);
  const [machine, paths] = [deployment.machineOn(node.host), nodePaths(deployment.folder, node)];
  const { task } = order;
  const isVerifying = task.kind === "verify" || (task.kind === "clear" && task.directory === "verifying");
  const lane = isVerifying ? "verification" : "disks";
  await machine.install({ ...node.spec, machine: { ...node.spec.machine, programs } });
  if (node.host) {
    // A fork has not run yet, so it lacks these, and the repository's files that come with the config.
    await writeAgentConfig(deployment, record, node, { unlessPresent: true });
    await machine.makePrivateFolders(paths.run);
  }
  const input = JSON.stringify({ config: agentConfigOf(deployment.folder, record, node), order });
  return unwrapTaskOutput(
    await machine.runTask(paths.folder, { programs, input, lane, limits: limitsOf(node.spec), signal }),
  );
}

/** The node's user could not make it again, had it been lost. */
export async function provideStore(deployment: Deployment, node: NodeRecord): Promise<void> {
  const [machine, { folder, store }] = [deployment.machineOn(node.host), nodePaths(deployment.folder, node)];
  await machine.makePassages(folder);
  await machine.makePrivateFolders(store);
}

/** A host that is out of reach loses the node when it returns. */
export async function removeNode(deployment: Deployment, node: NodeRecord): Promise<void> {
  const { id, host } = node;
  const keeps_data = node.keeps_data || node.missed_undo;
  if (host) {
    // Under its lock, so that a start which is under way cannot follow.
    return deployment.withLock(id, () =>
      discardFromHost(deployment.context, host, { deployment: deployment.name, node: id, keeps_data }),
    );
  }
  await stopNode(deployment, id, 0);
  await thisMachine(deployment.context).remove(nodePaths(deployment.folder, node).folder);
}

function withNode<T>(
  deployment: Deployment,
  id: string,
  work: (record: DeploymentRecord, node: NodeRecord) => Promise<T>,
): Promise<T> {
  return deployment.withLock(id, async () => {
    const record = await deployment.readUnlessFenced();
    return work(record, nodeOf(record, id));
  });
}

async function startLockedNode(deployment: Deployment, record: DeploymentRecord, node: NodeRecord): Promise<boolean> {
  if (record.deleting || !shouldRun(record, node)) return false;
  const isNew = await startAgent(deployment, record, node);
  await alignJobs(jobHost(deployment, record, node), node.spec.jobs);
  return isNew;
}

async function startAgent(deployment: Deployment, record: DeploymentRecord, node: NodeRecord): Promise<boolean> {
  const [machine, paths] = [deployment.machineOn(node.host), nodePaths(deployment.folder, node)];
  if ((await machine.readUnit(paths.folder)).isRunning) {
    if (!(await isMarkedHeld(deployment, node))) return false;
    if (await sendConfig(deployment, record, node)) {
      await writeAgentConfig(deployment, record, node);
      return true;
    }
    await stopLockedNode(deployment, node, 0);
  }
  await machine.install(node.spec);
  await writeAgentConfig(deployment, record, node);
  await machine.makePrivateFolders(paths.store, paths.run, paths.logs);
  await machine.startProgram(paths.folder, {
    subject: { program: "agent", node: node.id },
    programs: node.spec.machine.programs,
    config: paths.config,
    limits: limitsOf(node.spec),
  });
  return true;
}

async function isMarkedHeld(deployment: Deployment, node: NodeRecord): Promise<boolean> {
  const text = await deployment.machineOn(node.host).readFile(nodePaths(deployment.folder, node).config);
  return heldInConfig.safeParse(tryParseJson(text ?? "")).data?.held ?? false;
}

function sendConfig(deployment: Deployment, record: DeploymentRecord, node: NodeRecord): Promise<boolean> {
  const config = clusterConfig.parse(agentConfigOf(deployment.folder, record, node));
  return sendClusterConfig(addressOf(record, node), peerPasswordOf(node.spec.properties), config);
}

async function stopLockedNode(deployment: Deployment, node: NodeRecord, graceMs: number): Promise<void> {
  const [machine, paths] = [deployment.machineOn(node.host), nodePaths(deployment.folder, node)];
  await machine.stopUnit(paths.folder, { graceMs, dataDir: paths.data });
  await stopJobs(machine, paths, { graceful: graceMs > 0 });
}

function jobHost(deployment: Deployment, record: DeploymentRecord, node: NodeRecord): JobHost {
  const env = {
    HOWDAH_DEPLOYMENT: deployment.name,
    HOWDAH_NODE_ID: node.id,
    HOWDAH_NODE_INDEX: String(node.index),
    HOWDAH_NODE_HOST: ipOf(record, node),
    HOWDAH_NODE_PORT: String(node.port),
    HOWDAH_NODE_INFO_PORT: String(node.info_port),
  };
  return { machine: deployment.machineOn(node.host), paths: nodePaths(deployment.folder, node), env };
}

/** Says whether the file was out of date. */
async function writeAgentConfig(
  deployment: Deployment,
  record: DeploymentRecord,
  node: NodeRecord,
  { onlyCompares = false, unlessPresent = false } = {},
): Promise<boolean> {
  const [machine, paths] = [deployment.machineOn(node.host), nodePaths(deployment.folder, node)];
  // They are not in the digest, so that a host which is added disturbs no operation.
  const others = node.host && (await readHosts(deployment.context)).filter(({ ip }) => ip !== node.host?.ip);
  const content = formatConfig({
    ...agentConfigOf(deployment.folder, record, node),
    other_hosts: others && { addresses: others.map(({ ip }) => ip), port: record.membership_port },
  });
  const present = await machine.readFile(paths.config);
  if (present === content || onlyCompares || (unlessPresent && present !== null)) return present !== content;
  await putConfig(machine, paths, content);
  if (node.host) await provideRepositoryFiles(machine, deployment.folder, node);
  return true;
}

export function formatConfig(config: object): string {
  return `${JSON.stringify(config, null, 2)}\n`;
}

export async function putConfig(machine: Machine, paths: MachinePaths, content: string): Promise<void> {
  await machine.makePassages(paths.folder, paths.vm);
  await machine.putFile(paths.config, content, { forUser: true });
}
