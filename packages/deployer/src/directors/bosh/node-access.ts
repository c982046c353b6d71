import { setTimeout as sleep } from "node:timers/promises";
import {
  type AgentConfig,
  type AgentStatus,
  type ArchiveLocation,
  type DatabaseJobProperties,
  describeError,
  HowdahError,
  type NodePlacement,
  type NodeTask,
  nodePlacement,
  withSharedConfig,
} from "@howdah/contracts";
import { peerPasswordOf, SerialQueue } from "@howdah/host";
import { Absences } from "../../cluster/absences.ts";
import { type Agents, callAgent, type NodeReading, readNodes, readStatus } from "../../cluster/agents.ts";
import { databaseJob } from "../../cluster/database-job.ts";
import { sendClusterConfig } from "../../cluster/node-control.ts";
import { nodeOf } from "../../procedures/layout.ts";
import { wake } from "./commands.ts";
import { type Posting, readDeployed } from "./deploy.ts";
import type { LayoutStore } from "./layout-store.ts";
import type { BoshNode } from "./nodes.ts";
import { type LayoutRecord, sharedConfigOf } from "./record.ts";
import type { DeploymentTasks } from "./work.ts";

/** Waits read the nodes many times a second, and their addresses change only with their VMs. */
const ADDRESSES_LAST_MS = 3000;
const PLACEMENT_TIMEOUT_MS = 10_000;
const SILENCE_POLL_MS = 250;

export class NodeAccess {
  readonly absences = new Absences();
  readonly #work: DeploymentTasks;
  readonly #store: LayoutStore;
  readonly #posting: () => Promise<Posting>;
  /** The Director runs one task on a deployment at a time. */
  readonly #wakes = new SerialQueue();
  #properties: DatabaseJobProperties | null = null;
  #addresses: { nodes: BoshNode[]; atMs: number } | null = null;

  constructor(work: DeploymentTasks, store: LayoutStore, posting: () => Promise<Posting>) {
    this.#work = work;
    this.#store = store;
    this.#posting = posting;
  }

  forgetAddresses(): void {
    this.#addresses = null;
  }

  async read(): Promise<NodeReading[]> {
    const readings = await readNodes(await this.agents());
    this.absences.observe(readings);
    return readings;
  }

  /** A silent node gets the config from its peers when it returns. */
  async publish(): Promise<NodeReading[]> {
    const [{ record }, readings] = await Promise.all([this.#store.read(), this.read()]);
    const takers = readings.filter(({ status }) => status?.held !== undefined);
    await Promise.all(takers.map(({ node }) => this.send(node.id, record)));
    return this.read();
  }

  /** Says whether the node's agent answers. With `mayWake` it does, or this throws. */
  async reach(id: string, record: LayoutRecord, { mayWake }: { mayWake: boolean }): Promise<boolean> {
    let status = await this.statusOf(id);
    if (!status && mayWake) status = await this.#wakes.run("director", () => this.#wake(id, record));
    assertTakesTasks(id, status);
    return status !== null;
  }

  async #wake(id: string, { layout }: LayoutRecord): Promise<AgentStatus> {
    const { stopped } = nodeOf(layout, id);
    const early = await this.#awaitStatus(id, stopped || layout.stopped ? 0 : this.#work.pace.agentReturnMs);
    if (early) return early;
    // The node asks its peers whether it is held, before it starts PostgreSQL.
    await this.publish();
    // Its post-start fails if PostgreSQL cannot run on its data, which is no obstacle to a task.
    const failure = await wake(this.#work.tagged((await this.#store.read()).id), id).catch((error: unknown) => {
      this.#work.task.signal.throwIfAborted();
      return describeError(error);
    });
    this.forgetAddresses();
    const status = await this.#awaitStatus(id, failure ? 0 : this.#work.pace.agentReturnMs);
    if (status) return status;
    throw nodeDown(`${id} does not answer, and BOSH cannot bring it back. ${failure ?? ""}`.trim());
  }

  async #awaitStatus(id: string, patienceMs: number): Promise<AgentStatus | null> {
    const deadlineMs = performance.now() + patienceMs;
    for (;;) {
      const status = await this.statusOf(id);
      if (status || performance.now() >= deadlineMs) return status;
      await sleep(SILENCE_POLL_MS, undefined, { signal: this.#work.task.signal });
    }
  }

  async send(id: string, record: LayoutRecord): Promise<void> {
    this.#work.task.signal.throwIfAborted();
    const { password } = await this.agents();
    if (await sendClusterConfig(await this.node(id), password, sharedConfigOf(record))) return;
    throw new HowdahError("failed", "ClusterStuck", `${id} did not take the new settings.`);
  }

  /** The agent tells where its files lie, and never its secrets. Those are in the manifest. */
  async configOf(id: string, record: LayoutRecord): Promise<AgentConfig> {
    const [{ backup_ca_file, ...placement }, deployed] = [await this.#placementOf(id), await this.deployedProperties()];
    const { backup } = deployed.postgresql;
    const postgresql = { ...deployed.postgresql, backup: backup && withCaFile(backup, backup_ca_file) };
    return withSharedConfig({ ...placement, properties: { ...deployed, postgresql } }, sharedConfigOf(record));
  }

  /** The repository's `ca_file` is a path on the control plane. */
  async withOwnCaFile(id: string, task: NodeTask): Promise<NodeTask> {
    if (task.kind !== "stage-restore") return task;
    return { ...task, source: withCaFile(task.source, (await this.#placementOf(id)).backup_ca_file) };
  }

  async #placementOf(id: string): Promise<NodePlacement> {
    const call = { path: "/v1/placement", body: {}, answer: nodePlacement, timeoutMs: PLACEMENT_TIMEOUT_MS };
    return callAgent(await this.node(id), (await this.agents()).password, call);
  }

  async statusOf(id: string): Promise<AgentStatus | null> {
    return readStatus(await this.node(id), (await this.agents()).password);
  }

  async agents(): Promise<Agents> {
    const nodes = (await this.all()).map((node) =>
      this.#store.stoppedIds.includes(node.id) ? { ...node, stopped: true } : node,
    );
    return { nodes, password: peerPasswordOf(await this.deployedProperties()) };
  }

  async node(id: string): Promise<BoshNode> {
    return nodeOf({ nodes: await this.all() }, id);
  }

  async all(): Promise<BoshNode[]> {
    if (!this.#addresses || performance.now() - this.#addresses.atMs > ADDRESSES_LAST_MS) {
      const nodes = await this.#work.nodes();
      this.#addresses = { nodes, atMs: performance.now() };
    }
    return this.#addresses.nodes;
  }

  async deployedProperties(): Promise<DatabaseJobProperties> {
    this.#properties ??= databaseJob((await readDeployed(this.#work, await this.#posting())).manifest).properties;
    return this.#properties;
  }
}

function withCaFile(location: ArchiveLocation, ca_file: string | undefined): ArchiveLocation {
  const { repository } = location;
  return repository.type === "s3" ? { ...location, repository: { ...repository, ca_file } } : location;
}

/** A Director can run no newer program on a VM without updating it, which a block forbids. */
export function assertTakesTasks(id: string, status: AgentStatus | null): void {
  if (!status || status.runs_tasks) return;
  throw new HowdahError("refused", "AgentTooOld", `The release on ${id} cannot work on its own data.`, {
    hint: 'Nothing was changed. Run "howdah update" first.',
  });
}

export function nodeDown(message: string): HowdahError {
  return new HowdahError("failed", "NodeDown", message, { hint: 'The operator should run "bosh cloud-check".' });
}
