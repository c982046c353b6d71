import { join } from "node:path";
import {
  CONFIG_IS_CURRENT,
  clusterConfig,
  HowdahError,
  type TaskOrder,
  tryParseJson,
  unwrapTaskOutput,
} from "@howdah/contracts";
import {
  canBecomeUser,
  NODE_FLAGS,
  type ProcessIdentity,
  peerPasswordOf,
  readJson,
  type SystemUser,
  writeJson,
} from "@howdah/host";
import { Absences } from "../../cluster/absences.ts";
import type { NodeAddress } from "../../cluster/agents.ts";
import { type Agents, type NodeReading, readStatus } from "../../cluster/agents.ts";
import { sendClusterConfig } from "../../cluster/node-control.ts";
import { members, nodeOf, placeOf, shouldRun } from "../../procedures/layout.ts";
import type { TaskContext, Topology } from "../director.ts";
import { agentConfigOf, routerConfigOf } from "./configs.ts";
import { type DirectorContext, withLock } from "./context.ts";
import type { Subject } from "./daemons.ts";
import type { Machine } from "./machine.ts";
import { makePassage } from "./machine.ts";
import { type MachinePaths, nodePaths, routerPaths } from "./paths.ts";
import { type DeploymentRecord, deploymentRecord, type NodeRecord } from "./record.ts";
import { alignJobs, describeFailingJobs, type JobHost, stopJobs, watchJobs } from "./side-jobs.ts";
import type { DeploySpec } from "./target.ts";

/** Longer than the agent gives PostgreSQL to shut down. */
const AGENT_GRACE_MS = 30_000;
/** An absent node is asked too, but every reading would otherwise wait out its silence. */
const ABSENT_STATUS_MS = 200;

const heldInConfig = clusterConfig.pick({ held: true });

/** One deployment's folder, and the processes that run from it. */
export class Deployment {
  readonly name: string;
  readonly folder: string;
  readonly context: DirectorContext;
  readonly machine: Machine;
  readonly absences = new Absences();

  constructor(context: DirectorContext, name: string) {
    if (!/^[a-z0-9][a-z0-9_-]{0,99}$/.test(name)) {
      const message = "A deployment's name may hold only lower-case letters, digits, dashes and underscores.";
      throw new HowdahError("invalid", "InvalidManifest", message);
    }
    this.name = name;
    this.context = context;
    this.machine = context.machine;
    this.folder = join(context.folder, "deployments", name);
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

  async topology(record: DeploymentRecord): Promise<Topology> {
    const address = { host: record.host, port: record.router.port };
    const nodes = await Promise.all(members(record).map((node) => this.#address(record, node)));
    return { address, readPort: record.router.read_port, nodes, stopped: record.stopped === true, reloadsConfig: true };
  }

  async agents(): Promise<Agents> {
    const record = await this.read();
    const properties = record.nodes[0]?.spec.properties;
    const password = properties ? peerPasswordOf(properties) : { current: "", legacy: "" };
    return { nodes: (await this.topology(record)).nodes, password };
  }

  async readNodes(): Promise<NodeReading[]> {
    const { nodes, password } = await this.agents();
    const read = async (node: NodeAddress): Promise<NodeReading> => ({
      node,
      status: await readStatus(node, password, this.absences.has(node.id) ? ABSENT_STATUS_MS : undefined),
    });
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
      const paths = nodePaths(this.folder, node);
      if ((await this.machine.readUnit(paths.folder)).isRunning) {
        // The file comes first, since it is how `startNode` knows that there is a hold to end.
        await this.#writeConfig(paths, agentConfigOf(this.folder, record, node));
        if (await this.#sendClusterConfig(record, node)) return stopJobs(this.machine, paths, { graceful: true });
      }
      await this.#stopNode(node, AGENT_GRACE_MS);
    });
  }

  /** A frozen agent gets the signal when it runs again. One that is still starting dies of it, and starts anew. */
  reloadNode(id: string): Promise<void> {
    return this.#withNode(id, async (record, node) => {
      const paths = nodePaths(this.folder, node);
      // The file may lose its mark only once the hold has ended, or a crash here would leave the node held for good.
      const isRunning = (await this.machine.readUnit(paths.folder)).isRunning;
      if (isRunning && (await this.#isMarkedHeld(node)) && (await this.#startNode(record, node))) return;
      await this.#writeConfig(paths, agentConfigOf(this.folder, record, node));
      await this.machine.signalUnit(paths.folder, "SIGHUP");
    });
  }

  /** Brings the jobs beside a node to what its record says, and throws if one of them fails. */
  alignAndWatchJobs(id: string): Promise<void> {
    return this.#withNode(id, async (record, node) => {
      if (record.deleting || !shouldRun(record, node)) return;
      await alignJobs(this.#jobHost(record, node), node.spec.jobs);
      await watchJobs(this.#jobHost(record, node), node.spec.jobs, id);
    });
  }

  /** Brings the router's config up to date, and starts it unless it runs. With `replace`, a new one takes over. */
  startRouter({ replace = false } = {}): Promise<ProcessIdentity | null> {
    const paths = routerPaths(this.folder);
    return this.withLock("router", async () => {
      const record = await this.read();
      if (record.deleting || record.stopped) return null;
      await this.#writeConfig(paths, routerConfigOf(this.folder, record));
      const { isRunning, processes } = await this.machine.readUnit(paths.folder);
      if (isRunning && !replace) return null;
      // Any of them may still hold the ports, if its successor failed. A router of the first release heeds only the last.
      const takeOver = processes.toReversed().flatMap(({ pid }) => ["--replace", String(pid)]);
      return this.#launch(paths, record.router.spec.machine.programs, { program: "router", node: null }, takeOver);
    });
  }

  /** With `keepNewest`, only those that still drain. */
  stopRouters({ keepNewest = false } = {}): Promise<void> {
    const { folder } = routerPaths(this.folder);
    return this.withLock("router", () =>
      this.machine.stopUnit(folder, { graceMs: 0, ...(keepNewest && { scope: "older" }) }),
    );
  }

  /** Runs `agent --task` of those programs on the node's disk, whether or not its agent runs. */
  async runTaskProgram(id: string, order: TaskOrder, programs: string, signal: AbortSignal): Promise<unknown> {
    const record = await this.read();
    const input = JSON.stringify({ config: agentConfigOf(this.folder, record, nodeOf(record, id)), order });
    const { args, user } = this.#program(programs, "agent.mjs");
    return unwrapTaskOutput(await this.machine.run([process.execPath, ...args, "--task"], { input, signal, user }));
  }

  /** The node's user could not make it again, had it been lost. */
  async provideStore(node: NodeRecord): Promise<void> {
    const { folder, store } = nodePaths(this.folder, node);
    await this.machine.makePassage(folder);
    await this.machine.makePrivateFolder(store, this.context.user);
  }

  async removeNode(node: NodeRecord): Promise<void> {
    await this.stopNode(node.id, 0);
    await this.machine.remove(nodePaths(this.folder, node).folder);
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
    const paths = nodePaths(this.folder, node);
    if ((await this.machine.readUnit(paths.folder)).isRunning) {
      if (!(await this.#isMarkedHeld(node))) return false;
      if (await this.#sendClusterConfig(record, node)) {
        await this.#writeConfig(paths, agentConfigOf(this.folder, record, node));
        return true;
      }
      await this.#stopNode(node, 0);
    }
    await this.#writeConfig(paths, agentConfigOf(this.folder, record, node));
    await this.machine.makePrivateFolder(paths.store, this.context.user);
    await this.#launch(paths, node.spec.machine.programs, { program: "agent", node: node.id });
    return true;
  }

  async #isMarkedHeld(node: NodeRecord): Promise<boolean> {
    const config = tryParseJson((await this.machine.readFile(nodePaths(this.folder, node).config)) ?? "");
    return heldInConfig.safeParse(config).data?.held ?? false;
  }

  async #sendClusterConfig(record: DeploymentRecord, node: NodeRecord): Promise<boolean> {
    const config = clusterConfig.parse(agentConfigOf(this.folder, record, node));
    return sendClusterConfig(await this.#address(record, node), peerPasswordOf(node.spec.properties), config);
  }

  async #stopNode(node: NodeRecord, graceMs: number): Promise<void> {
    const paths = nodePaths(this.folder, node);
    if (graceMs === 0) {
      // A postmaster that died with its agent would leave its shared memory behind.
      await this.machine.signalUnit(paths.folder, "SIGSTOP");
      await this.machine.clearPostgresLeftovers(paths.data);
    }
    await this.machine.stopUnit(paths.folder, { graceMs });
    await this.machine.clearPostgresLeftovers(paths.data);
    await stopJobs(this.machine, paths, { graceful: graceMs > 0 });
  }

  #jobHost({ host }: DeploymentRecord, node: NodeRecord): JobHost {
    const env = {
      HOWDAH_DEPLOYMENT: this.name,
      HOWDAH_NODE_ID: node.id,
      HOWDAH_NODE_INDEX: String(node.index),
      HOWDAH_NODE_HOST: host,
      HOWDAH_NODE_PORT: String(node.port),
      HOWDAH_NODE_INFO_PORT: String(node.info_port),
    };
    return { context: this.context, paths: nodePaths(this.folder, node), env };
  }

  async #writeConfig(paths: MachinePaths, config: object): Promise<void> {
    const content = `${JSON.stringify(config, null, 2)}\n`;
    if ((await this.machine.readFile(paths.config)) === content) return;
    for (const folder of [paths.folder, paths.vm]) await this.machine.makePassage(folder);
    await this.machine.putFile(paths.config, content, { owner: this.context.user });
  }

  async #launch(
    paths: MachinePaths,
    programs: string,
    subject: Subject,
    args: string[] = [],
  ): Promise<ProcessIdentity> {
    for (const folder of [paths.run, paths.logs]) await this.machine.makePrivateFolder(folder, this.context.user);
    const program = this.#program(programs, `${subject.program}.mjs`, ["--config", paths.config]);
    const env = { [CONFIG_IS_CURRENT]: "1" };
    return this.machine.startUnit(paths.folder, [process.execPath, ...program.args, ...args], {
      env,
      user: program.user,
      subject,
    });
  }

  /**
   * A program starts as whoever runs the Director and gives up root itself, as the service user may not reach Node.js.
   * Under a Node.js that cannot give up root, it starts as the service user.
   */
  #program(programs: string, file: string, options: string[] = []): { args: string[]; user: SystemUser | null } {
    const { folder, user } = this.context;
    const args = [...NODE_FLAGS, join(folder, "programs", programs, file), ...options];
    if (!user || !canBecomeUser()) return { args, user };
    return { args: [...args, "--user", `${user.uid}:${user.gid}`], user: null };
  }

  async #address(record: DeploymentRecord, node: NodeRecord): Promise<NodeAddress> {
    const paths = nodePaths(this.folder, node);
    const { folder, data, locks } = paths;
    const { processes, startupError } = await this.machine.readUnit(folder);
    return {
      id: node.id,
      index: node.index,
      ...placeOf(record, node),
      host: record.host,
      port: node.port,
      infoPort: node.info_port,
      peerPort: node.peer_port,
      stopped: node.stopped,
      facts: {
        agentPid: processes[0]?.pid ?? null,
        dataDir: data,
        locksDir: locks,
        startupError,
        warnings: await describeFailingJobs(this.machine, paths, node),
      },
    };
  }
}

/** What one deploy is asked to do. */
export interface Deploy {
  deployment: Deployment;
  target: DeploySpec;
  /** Where a new deployment listens. */
  host: string;
  create: boolean;
  withoutData: boolean;
  restart: boolean;
  recreate: boolean;
  task: TaskContext;
}
