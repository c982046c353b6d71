import { join } from "node:path";
import { clusterConfig, HowdahError, type TaskOrder, tryParseJson, unwrapTaskOutput } from "@howdah/contracts";
import { peerPasswordOf, readJson, writeJson } from "@howdah/host";
import { Absences } from "../../cluster/absences.ts";
import { type Agents, type NodeAddress, type NodeReading, readStatus } from "../../cluster/agents.ts";
import { sendClusterConfig } from "../../cluster/node-control.ts";
import { members, nodeOf, placeOf, shouldRun } from "../../procedures/layout.ts";
import type { TaskContext } from "../director.ts";
import { agentConfigOf, ipOf } from "./configs.ts";
import { type DirectorContext, withLock } from "./context.ts";
import { HostMachine } from "./hosts/host-machine.ts";
import { discardFromHost } from "./hosts/leftovers.ts";
import { readHosts } from "./hosts/registry.ts";
import { provideRepositoryFiles } from "./hosts/repository.ts";
import { ifInReach, type Machine, makePassage, thisMachine } from "./machine.ts";
import { type MachinePaths, nodePaths } from "./paths.ts";
import { type DeploymentRecord, deploymentRecord, type HostRef, limitsOf, type NodeRecord } from "./record.ts";
import { alignJobs, describeFailingJobs, type JobHost, stopJobs, watchJobs } from "./side-jobs.ts";
import type { DeploySpec } from "./target.ts";

/** Longer than the agent gives PostgreSQL to shut down. */
const AGENT_GRACE_MS = 30_000;
/** An absent node is asked too, but every reading would otherwise wait out its silence. */
const ABSENT_STATUS_MS = 200;

const heldInConfig = clusterConfig.pick({ held: true });

/** One deployment's record, and its nodes. routers.ts has its routers. */
export class Deployment {
  readonly name: string;
  readonly folder: string;
  readonly context: DirectorContext;
  readonly absences = new Absences();

  constructor(context: DirectorContext, name: string) {
    if (!/^[a-z0-9][a-z0-9_-]{0,99}$/.test(name)) {
      const message = "A deployment's name may hold only lower-case letters, digits, dashes and underscores.";
      throw new HowdahError("invalid", "InvalidManifest", message);
    }
    this.name = name;
    this.context = context;
    this.folder = join(context.folder, "deployments", name);
  }

  /** Without a host, the control plane's. */
  machineOn(host: HostRef | null | undefined): Machine {
    return host ? new HostMachine(this.context, host, this.name) : thisMachine(this.context);
  }

  /** Deploys and supervisors act on the same files and processes, so whatever changes one takes its turn. */
  withLock<T>(part: string, work: () => Promise<T>): Promise<T> {
    return withLock(this.context, `${this.name}.${part}`, work);
  }

  find(): Promise<DeploymentRecord | null> {
    return readJson(join(this.folder, "deployment.json"), deploymentRecord);
  }

  async read(): Promise<DeploymentRecord> {
    const record = await this.find();
    if (record) return record;
    throw new HowdahError("not-found", "NotDeployed", `${join(this.folder, "deployment.json")} is missing.`, {
      hint: "Mount or restore its folder.",
    });
  }

  async create(record: DeploymentRecord): Promise<void> {
    await makePassage(this.folder);
    await writeJson(join(this.folder, "deployment.json"), record);
  }

  change(edit: (record: DeploymentRecord) => DeploymentRecord): Promise<DeploymentRecord> {
    return this.withLock("record", async () => {
      const before = await this.#readUnlessFenced();
      // The clock keeps it above what the nodes have stored, should an older deployment.json be put back.
      const revision = Math.max((before.revision ?? 0) + 1, Date.now());
      const record = { ...edit(before), revision, generation: this.context.token?.generation ?? before.generation };
      await writeJson(join(this.folder, "deployment.json"), record);
      return record;
    });
  }

  addresses(record: DeploymentRecord): Promise<NodeAddress[]> {
    return Promise.all(
      members(record).map(async (node) => ({ ...addressOf(record, node), ...(await this.#facts(node)) })),
    );
  }

  async agents(): Promise<Agents> {
    const record = await this.read();
    const properties = record.nodes[0]?.spec.properties;
    const password = properties ? peerPasswordOf(properties) : { current: "", legacy: "" };
    return { nodes: await this.addresses(record), password };
  }

  async readNodes(): Promise<NodeReading[]> {
    const { nodes, password } = await this.agents();
    const read = async (node: NodeAddress): Promise<NodeReading> => {
      const status = await readStatus(node, password, this.absences.has(node.id) ? ABSENT_STATUS_MS : undefined);
      // The successor of a node on a lost host may have the same address.
      return { node, status: status?.id === node.id ? status : null };
    };
    const readings = await Promise.all(nodes.map(read));
    this.absences.observe(readings);
    return readings;
  }

  /** Starts or releases the agent, and starts the jobs beside it, unless they run or should not. Says whether it did. */
  startNode(id: string): Promise<boolean> {
    return this.#withNode(id, (record, node) => this.#startNode(record, node));
  }

  /** Stops the agent, lets `meanwhile` work on the node's folders, and starts it again unless it should not run. */
  async restartNode(id: string, meanwhile?: (node: NodeRecord) => Promise<void>): Promise<void> {
    await this.#withNode(id, async (_, node) => {
      await this.#stopNode(node, this.absences.has(id) ? 0 : AGENT_GRACE_MS);
      await meanwhile?.(node);
      return this.#startNode(await this.read(), node);
    });
    this.absences.expectBack(id);
  }

  /** Unless its record keeps it down, the supervisor starts it again. */
  stopNode(id: string, graceMs = AGENT_GRACE_MS): Promise<void> {
    return this.#withNode(id, (_, node) => this.#stopNode(node, graceMs));
  }

  /** For a node that its record keeps down. Returns once PostgreSQL has stopped. An agent that cannot be held is stopped. */
  holdNode(id: string): Promise<void> {
    return this.#withNode(id, async (record, node) => {
      const [machine, paths] = [this.machineOn(node.host), nodePaths(this.folder, node)];
      if ((await machine.readUnit(paths.folder)).isRunning) {
        // The file comes first, since it is how `startNode` knows that there is a hold to end.
        await this.#writeAgentConfig(record, node);
        if (await this.#sendClusterConfig(record, node)) return stopJobs(machine, paths, { graceful: true });
      }
      await this.#stopNode(node, AGENT_GRACE_MS);
    });
  }

  /**
   * A frozen agent gets the signal when it runs again. One that is still starting dies of it, and starts anew. A host
   * that is out of reach is brought up to date when it returns.
   */
  async reloadNode(id: string): Promise<void> {
    const reload = async (record: DeploymentRecord, node: NodeRecord): Promise<void> => {
      // The caller may have read an older record. Writing the config would bring back a folder that has been removed.
      if (record.deleting || node.membership === "removed") return;
      const [machine, { folder }] = [this.machineOn(node.host), nodePaths(this.folder, node)];
      // The file may lose its mark only once the hold has ended, or a crash here would leave the node held for good.
      const isRunning = (await machine.readUnit(folder)).isRunning;
      if (isRunning && (await this.#isMarkedHeld(node)) && (await this.#startNode(record, node))) return;
      await this.#writeAgentConfig(record, node);
      await machine.signalUnit(folder, "SIGHUP");
    };
    await ifInReach(this.#withNode(id, reload));
  }

  /** For a node that has missed changes while its host was out of reach, or has yet to hear of a new host. */
  async reloadIfOutdated(id: string): Promise<void> {
    if (await this.#withNode(id, (record, node) => this.#writeAgentConfig(record, node, { onlyCompares: true })))
      await this.reloadNode(id);
  }

  /** Brings the jobs beside a node to what its record says, and throws if one of them fails. */
  async alignAndWatchJobs(id: string): Promise<void> {
    const align = async (record: DeploymentRecord, node: NodeRecord): Promise<void> => {
      if (record.deleting || !shouldRun(record, node)) return;
      if (node.spec.jobs.length > 0) await this.machineOn(node.host).install(node.spec);
      await alignJobs(this.#jobHost(record, node), node.spec.jobs);
      await watchJobs(this.#jobHost(record, node), node.spec.jobs, id);
    };
    await ifInReach(this.#withNode(id, align));
  }

  /** Runs `agent --task` of those programs on the node's disk, whether or not its agent runs. */
  async runTaskProgram(id: string, order: TaskOrder, programs: string, signal: AbortSignal): Promise<unknown> {
    const record = await this.read();
    const node = nodeOf(record, id);
    const [machine, paths] = [this.machineOn(node.host), nodePaths(this.folder, node)];
    const { task } = order;
    const isVerifying = task.kind === "verify" || (task.kind === "clear" && task.directory === "verifying");
    const lane = isVerifying ? "verification" : "disks";
    await machine.install({ ...node.spec, machine: { ...node.spec.machine, programs } });
    if (node.host) {
      // A fork has not run yet, so it lacks these, and the repository's files that come with the config.
      await this.#writeAgentConfig(record, node, { unlessPresent: true });
      await machine.makePrivateFolders(paths.run);
    }
    const input = JSON.stringify({ config: agentConfigOf(this.folder, record, node), order });
    return unwrapTaskOutput(
      await machine.runTask(paths.folder, { programs, input, lane, limits: limitsOf(node.spec), signal }),
    );
  }

  /** The node's user could not make it again, had it been lost. */
  async provideStore(node: NodeRecord): Promise<void> {
    const [machine, { folder, store }] = [this.machineOn(node.host), nodePaths(this.folder, node)];
    await machine.makePassages(folder);
    await machine.makePrivateFolders(store);
  }

  /** A host that is out of reach loses the node when it returns. */
  async removeNode(node: NodeRecord): Promise<void> {
    const { id, host } = node;
    const keeps_data = node.keeps_data || node.missed_undo;
    if (host) {
      // Under its lock, so that a start which is under way cannot follow.
      return this.withLock(id, () =>
        discardFromHost(this.context, host, { deployment: this.name, node: id, keeps_data }),
      );
    }
    await this.stopNode(id, 0);
    await thisMachine(this.context).remove(nodePaths(this.folder, node).folder);
  }

  #withNode<T>(id: string, work: (record: DeploymentRecord, node: NodeRecord) => Promise<T>): Promise<T> {
    return this.withLock(id, async () => {
      const record = await this.#readUnlessFenced();
      return work(record, nodeOf(record, id));
    });
  }

  async #readUnlessFenced(): Promise<DeploymentRecord> {
    const record = await this.read();
    if ((this.context.token?.generation ?? Infinity) >= (record.generation ?? 0)) return record;
    throw new HowdahError("conflict", "Fenced", "A later attempt has taken the deployment over.", {
      hint: "If no other operation is running, check the clock of the control database's server.",
    });
  }

  async #startNode(record: DeploymentRecord, node: NodeRecord): Promise<boolean> {
    if (record.deleting || !shouldRun(record, node)) return false;
    const isNew = await this.#startAgent(record, node);
    await alignJobs(this.#jobHost(record, node), node.spec.jobs);
    return isNew;
  }

  async #startAgent(record: DeploymentRecord, node: NodeRecord): Promise<boolean> {
    const [machine, paths] = [this.machineOn(node.host), nodePaths(this.folder, node)];
    if ((await machine.readUnit(paths.folder)).isRunning) {
      if (!(await this.#isMarkedHeld(node))) return false;
      if (await this.#sendClusterConfig(record, node)) {
        await this.#writeAgentConfig(record, node);
        return true;
      }
      await this.#stopNode(node, 0);
    }
    await machine.install(node.spec);
    await this.#writeAgentConfig(record, node);
    await machine.makePrivateFolders(paths.store, paths.run, paths.logs);
    await machine.startProgram(paths.folder, {
      subject: { program: "agent", node: node.id },
      programs: node.spec.machine.programs,
      config: paths.config,
      limits: limitsOf(node.spec),
    });
    return true;
  }

  async #isMarkedHeld(node: NodeRecord): Promise<boolean> {
    const text = await this.machineOn(node.host).readFile(nodePaths(this.folder, node).config);
    return heldInConfig.safeParse(tryParseJson(text ?? "")).data?.held ?? false;
  }

  #sendClusterConfig(record: DeploymentRecord, node: NodeRecord): Promise<boolean> {
    const config = clusterConfig.parse(agentConfigOf(this.folder, record, node));
    return sendClusterConfig(addressOf(record, node), peerPasswordOf(node.spec.properties), config);
  }

  async #stopNode(node: NodeRecord, graceMs: number): Promise<void> {
    const [machine, paths] = [this.machineOn(node.host), nodePaths(this.folder, node)];
    await machine.stopUnit(paths.folder, { graceMs, dataDir: paths.data });
    await stopJobs(machine, paths, { graceful: graceMs > 0 });
  }

  #jobHost(record: DeploymentRecord, node: NodeRecord): JobHost {
    const env = {
      HOWDAH_DEPLOYMENT: this.name,
      HOWDAH_NODE_ID: node.id,
      HOWDAH_NODE_INDEX: String(node.index),
      HOWDAH_NODE_HOST: ipOf(record, node),
      HOWDAH_NODE_PORT: String(node.port),
      HOWDAH_NODE_INFO_PORT: String(node.info_port),
    };
    return { machine: this.machineOn(node.host), paths: nodePaths(this.folder, node), env };
  }

  /** Says whether the file was out of date. */
  async #writeAgentConfig(
    record: DeploymentRecord,
    node: NodeRecord,
    { onlyCompares = false, unlessPresent = false } = {},
  ): Promise<boolean> {
    const [machine, paths] = [this.machineOn(node.host), nodePaths(this.folder, node)];
    // They are not in the digest, so that a host which is added disturbs no operation.
    const others = node.host && (await readHosts(this.context)).filter(({ ip }) => ip !== node.host?.ip);
    const content = formatConfig({
      ...agentConfigOf(this.folder, record, node),
      other_hosts: others && { addresses: others.map(({ ip }) => ip), port: record.membership_port },
    });
    const present = await machine.readFile(paths.config);
    if (present === content || onlyCompares || (unlessPresent && present !== null)) return present !== content;
    await putConfig(machine, paths, content);
    if (node.host) await provideRepositoryFiles(machine, this.folder, node);
    return true;
  }

  async #facts(node: NodeRecord): Promise<Pick<NodeAddress, "facts">> {
    const [machine, paths] = [this.machineOn(node.host), nodePaths(this.folder, node)];
    const unit = await machine.glanceAtUnit(paths.folder);
    if (!unit) return {};
    // On a host, systemd restarts the jobs, and its journal counts their failures.
    const warnings = node.host ? [] : await describeFailingJobs(machine, paths, node);
    const { pids, startupError } = unit;
    return { facts: { agentPid: pids[0] ?? null, dataDir: paths.data, locksDir: paths.locks, startupError, warnings } };
  }
}

export function formatConfig(config: object): string {
  return `${JSON.stringify(config, null, 2)}\n`;
}

export async function putConfig(machine: Machine, paths: MachinePaths, content: string): Promise<void> {
  await machine.makePassages(paths.folder, paths.vm);
  await machine.putFile(paths.config, content, { forUser: true });
}

function addressOf(record: DeploymentRecord, node: NodeRecord): NodeAddress {
  const { id, index, port, info_port: infoPort, peer_port: peerPort, stopped } = node;
  return {
    id,
    index,
    ...placeOf(record, node),
    host: node.host?.address ?? record.host,
    port,
    infoPort,
    peerPort,
    stopped,
  };
}

/** What one deploy is asked to do. */
export interface Deploy {
  deployment: Deployment;
  target: DeploySpec;
  /** The address of the control plane's machine. */
  host: string;
  create: boolean;
  withoutData: boolean;
  restart: boolean;
  recreate: boolean;
  task: TaskContext;
}
