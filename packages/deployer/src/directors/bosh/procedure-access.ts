// The procedures' view of a deployment on VMs. Only an agent reaches a node's disk, so a node whose agent does not run is
// started or recreated for its tasks, and stopped again afterwards if the operator had stopped it.

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type AgentConfig,
  type AgentStatus,
  type ArchiveLocation,
  type DatabaseJobProperties,
  describeError,
  HowdahError,
  NODE_TASK_RESULTS,
  type NodePlacement,
  type NodeTask,
  type NodeTaskResult,
  needsHold,
  nodePlacement,
  siteNames,
  withSharedConfig,
} from "@howdah/contracts";
import { peerPasswordOf, SerialQueue } from "@howdah/host";
import { Absences } from "../../cluster/absences.ts";
import { type Agents, callAgent, type NodeReading, readNodes, readStatus } from "../../cluster/agents.ts";
import { flushArchive } from "../../cluster/archiving.ts";
import { databaseJob } from "../../cluster/database-job.ts";
import { dismissApps, runOnAgent, sendClusterConfig } from "../../cluster/node-control.ts";
import { assertSameFixedParts } from "../../drift/fixed-parts.ts";
import {
  changeNodes,
  idsOf,
  isMovingData,
  type Layout,
  nodeOf,
  settledMembership,
  shouldRun,
  sitesFor,
} from "../../procedures/layout.ts";
import type { DeploymentFacts, Machines, NextSoftware } from "../../procedures/machines.ts";
import type { Deployable } from "../director.ts";
import { stop, stopNode, wake } from "./commands.ts";
import { addNextMajor, type Posting, readDeployed } from "./deploy.ts";
import { didLastDeployFail } from "./history.ts";
import { areJobsStopped, type BoshNode } from "./nodes.ts";
import { type LayoutRecord, readRecord, sharedConfigOf, writeRecord } from "./record.ts";
import type { DeploymentTasks } from "./work.ts";

/** Waits read the nodes many times a second, and their addresses change only with their VMs. */
const ADDRESSES_LAST_MS = 3000;
const PLACEMENT_TIMEOUT_MS = 10_000;
const SILENCE_POLL_MS = 250;

export class BoshMachines implements Machines {
  readonly absences = new Absences();
  readonly #work: DeploymentTasks;
  readonly #posting: () => Promise<Posting>;
  /** The Director runs one task on a deployment at a time. */
  readonly #wakes = new SerialQueue();
  #properties: DatabaseJobProperties | null = null;
  /** They count as stopped while their VMs run for a task. */
  #stoppedIds: string[] = [];
  #addresses: { nodes: BoshNode[]; atMs: number } | null = null;

  constructor(work: DeploymentTasks, posting: () => Promise<Posting>) {
    this.#work = work;
    this.#posting = posting;
  }

  /** There is no lock that a frozen worker would lose. The record's generation and the agents' fencing keep it out. */
  async exclusively<T>(subject: string, work: () => Promise<T>): Promise<T> {
    if (subject !== "disks") return work();
    const result = await work().catch(async (error: unknown) => {
      await this.#release().catch((failure: unknown) => this.#report(failure));
      throw error;
    });
    await this.#release();
    return result;
  }

  /** For a fork, whose nodes must not run before they have its data. */
  async holdNewNodes(): Promise<void> {
    if ((await this.#read()).record.revision > 0) return;
    await this.#change((record) => ({ ...record, layout: changeNodes(record.layout, () => ({ stopped: true })) }));
  }

  /** Ends the hold that a procedure has left on a stopped node. `start` brings up its VM. */
  async whileReleasing(id: string, start: () => Promise<void>): Promise<void> {
    const { client, deployment, tasks } = this.#work;
    const { record } = await tasks.patiently(() => readRecord(client, deployment));
    if (!record) return start();
    await this.#change((now) => ({
      ...now,
      layout: changeNodes(now.layout, (node) => node.id === id && { stopped: false }),
    }));
    await this.publish().catch((error: unknown) => this.#report(error));
    await start();
    this.#addresses = null;
    await this.publish();
  }

  async isSettled(): Promise<boolean> {
    const { client, deployment, tasks } = this.#work;
    return !(await tasks.patiently(() => readRecord(client, deployment))).record?.is_claimed;
  }

  async claim(): Promise<void> {
    await this.#change((record) => ({ ...record, is_claimed: true }));
  }

  async readLayout(): Promise<Layout> {
    return (await this.#read()).record.layout;
  }

  async writeLayout(layout: Layout): Promise<void> {
    await this.#change((record) => {
      if (layout.layout_revision === (record.layout.layout_revision ?? 0) + 1) return { ...record, layout };
      throw new HowdahError("conflict", "Fenced", "Another attempt has changed the deployment meanwhile.");
    });
  }

  async facts(): Promise<DeploymentFacts> {
    const { client, deployment, tasks } = this.#work;
    const [{ record }, { postgresql }] = await Promise.all([this.#read(), this.#deployedProperties()]);
    const major = Math.max(record.major ?? 0, postgresql.version);
    return {
      major,
      isHalfMade: (await this.#nodes()).some(({ isNew }) => isNew),
      isHalfUpdated:
        major !== postgresql.version || (await tasks.patiently(() => didLastDeployFail(client, deployment))),
      hasRepository: postgresql.backup !== undefined,
      nodesShareVolume: false,
    };
  }

  async readNodes(): Promise<NodeReading[]> {
    const readings = await readNodes(await this.#agents());
    this.absences.observe(readings);
    return readings;
  }

  async dataDirOf(id: string): Promise<string> {
    const { record } = await this.#read();
    const isUp = await this.#reach(id, record, { mayWake: !isFencedOff(record.layout, id) });
    if (isUp && sharedConfigOf(record).held.includes(id)) await this.#send(id, record);
    // Every VM has the same folders.
    const asked = isUp ? id : ((await this.readNodes()).find(({ status }) => status)?.node.id ?? id);
    return (await this.#configOf(asked, record)).data_dir;
  }

  async startNode(id: string): Promise<boolean> {
    const { record } = await this.#read();
    const node = nodeOf(record.layout, id);
    if (!shouldRun(record.layout, node)) return false;
    const wasRunning = (await this.#statusOf(id))?.held === false;
    // The secondary site may be lost, and the primary one serves without it.
    if (!(await this.#reach(id, record, { mayWake: node.membership !== "secondary" }))) return false;
    await this.#send(id, record);
    return !wasRunning;
  }

  /** A node that cannot be brought up does not run either. Any task that needs it will say so. */
  async holdNode(id: string): Promise<void> {
    const { record } = await this.#read();
    const isUp = await this.#reach(id, record, { mayWake: true }).catch((error: unknown) => {
      if (!(error instanceof HowdahError) || error.code !== "NodeDown") throw error;
      return false;
    });
    if (isUp) await this.#send(id, record);
  }

  /** Nothing ends a process on a VM but its own agent. One that is silent is held when it is next reached. */
  async killNode(id: string): Promise<void> {
    const { record } = await this.#read();
    if (await this.#statusOf(id)) await this.#send(id, record).catch((error: unknown) => this.#report(error));
  }

  /** A silent node gets the config from its peers when it returns. */
  async publish(): Promise<NodeReading[]> {
    const [{ record }, readings] = await Promise.all([this.#read(), this.readNodes()]);
    const takers = readings.filter(({ status }) => status?.held !== undefined);
    await Promise.all(takers.map(({ node }) => this.#send(node.id, record)));
    return this.readNodes();
  }

  /** BOSH DNS leads apps to the primary by itself. */
  async startRouter(): Promise<void> {}

  async awaitRouter(): Promise<void> {}

  async runTask<Task extends NodeTask>(id: string, task: Task): Promise<NodeTaskResult<Task["kind"]>> {
    const { signal, token } = this.#work.task;
    const { record } = await this.#read();
    const { postgresql } = await this.#deployedProperties();
    const version = Math.max(record.major ?? 0, postgresql.version);
    const mustBeHeld = needsHold(task, { properties: { postgresql: { version } } });
    const isHeld = sharedConfigOf(record).held.includes(id);
    if (mustBeHeld && !isHeld) throw new Error(`${id} is meant to run, so it cannot ${task.kind}.`);

    const isUp = await this.#reach(id, record, { mayWake: mayWakeFor(task, id, record.layout) });
    // The next task that stages anything there clears it first.
    if (!isUp && task.kind === "clear") return null as NodeTaskResult<Task["kind"]>;
    if (isUp && isHeld) await this.#send(id, record);
    const order = { id: randomUUID(), token, task: isUp ? await this.#withOwnCaFile(id, task) : task };
    const { password } = await this.#agents();
    const answer = isUp && (await runOnAgent(await this.#node(id), password, order, { needsHold: mustBeHeld, signal }));
    if (!answer) throw nodeDown(`${id} does not answer.`);
    return NODE_TASK_RESULTS[task.kind].parse(answer.result) as NodeTaskResult<Task["kind"]>;
  }

  async dismissApps(primary: string): Promise<void> {
    await dismissApps(await this.#agents(), primary);
  }

  async flushArchive(): Promise<void> {
    await flushArchive(await this.#agents(), this.#work.task.signal);
  }

  /** A deploy first brings the programs to the VMs, so that the change of major itself needs none while apps wait. */
  async nextSoftware(target: Deployable): Promise<NextSoftware> {
    const next = databaseJob(target.manifest).properties;
    const major = next.postgresql.version;
    const [{ record }, present] = await Promise.all([this.#read(), this.#deployedProperties()]);
    assertSameFixedParts({ ...present, postgresql: { ...present.postgresql, version: major } }, next);
    const isUnderWay = isMovingData(record.layout) || (record.major ?? 0) > present.postgresql.version;
    if (!isUnderWay && major > present.postgresql.version) {
      for (const { node, status } of await this.readNodes()) assertTakesTasks(node.id, status);
      await addNextMajor(this.#work, target, await this.#posting());
      this.#addresses = null;
    }
    return {
      major,
      opensAlone: next["postgresql-info-webservice"].pg_guard.unblock_bootstrap_major_upgrade,
      configOf: async (id, layout) => {
        const config = await this.#configOf(id, { ...record, layout, major });
        if (config.properties.postgresql.version === major) return config;
        throw new HowdahError("failed", "NodeFailed", `${id} has not been given PostgreSQL ${major}.`);
      },
      runTask: (id, task) => this.runTask(id, task),
      install: () => this.#change((now) => ({ ...now, major })),
    };
  }

  async revertSoftware(): Promise<void> {
    await this.#change(({ major: _, ...record }) => record);
  }

  async formerConfigOf(id: string): Promise<AgentConfig | null> {
    const [{ record }, { postgresql }] = await Promise.all([this.#read(), this.#deployedProperties()]);
    if (postgresql.version !== record.layout.upgrade?.from || !(await this.#statusOf(id))) return null;
    return this.#configOf(id, { ...record, major: undefined });
  }

  /** Gives the deployment back to the Director's own states, unless a later attempt has to carry on. */
  async #release(): Promise<void> {
    const { id, record } = await this.#read();
    if (!record.is_claimed || isMovingData(record.layout)) return;
    await this.publish().catch((error: unknown) => this.#report(error));
    const work = this.#work.tagged(id);
    const nodes = await work.nodes();
    const stopAgain = async (): Promise<void> => {
      for (const { id, stopped } of record.layout.nodes) {
        if (stopped && !nodeAmong(nodes, id).stopped) await stopNode(work, id);
      }
      if (record.layout.stopped && !(await areJobsStopped(work.client, work.deployment, await work.nodes()))) {
        await stop(work);
      }
    };
    await stopAgain().catch((error: unknown) => this.#report(error));
    await this.#change((now) => ({ ...now, is_claimed: false }));
  }

  /** Refuses an attempt that a later one has overtaken. */
  async #read(): Promise<{ id: string; record: LayoutRecord }> {
    const { client, deployment, tasks, task } = this.#work;
    const { id, record } = await tasks.patiently(() => readRecord(client, deployment));
    if (record && (task.token?.generation ?? Infinity) < record.generation) {
      throw new HowdahError("conflict", "Fenced", "A later attempt has taken the deployment over.");
    }
    if (record?.is_claimed) return { id, record: this.#noteStopped(record) };
    const all = await this.#work.nodes();
    const before = record?.layout;
    const names = [...new Set(all.flatMap(({ site }) => site ?? []))];
    const sites = sitesFor(siteNames.safeParse(names).data, before?.sites);
    const nodes = all.map(({ id, position: index, stopped }) => {
      const known = before?.nodes.find((node) => node.id === id);
      const membership = (before?.flip && known?.membership) || settledMembership(sites, { index });
      return { id, index, stopped: stopped || known?.stopped === true, membership };
    });
    const stopped = await tasks.patiently(() => areJobsStopped(client, deployment, all));
    const first = { format: 1, revision: 0, generation: 0, is_claimed: false } as const;
    return { id, record: { ...first, ...record, layout: { ...before, sites, nodes, stopped } } };
  }

  async #change(edit: (record: LayoutRecord) => LayoutRecord): Promise<void> {
    const { client, deployment, tasks, task } = this.#work;
    const { id, record } = await this.#read();
    // The clock keeps it above what the nodes have stored, should the record have been deleted.
    const revision = Math.max(record.revision + 1, Date.now());
    const next = { ...edit(record), revision, generation: task.token?.generation ?? record.generation };
    await tasks.patiently(() => writeRecord(client, deployment, next, id));
    this.#noteStopped(next);
    // The nodes' places in the sites follow from it.
    this.#addresses = null;
  }

  #noteStopped(record: LayoutRecord): LayoutRecord {
    this.#stoppedIds = idsOf(record.layout.nodes.filter(({ stopped }) => stopped));
    return record;
  }

  /** Says whether the node's agent answers. With `mayWake` it does, or this throws. */
  async #reach(id: string, record: LayoutRecord, { mayWake }: { mayWake: boolean }): Promise<boolean> {
    let status = await this.#statusOf(id);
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
    const failure = await wake(this.#work.tagged((await this.#read()).id), id).catch((error: unknown) => {
      this.#work.task.signal.throwIfAborted();
      return describeError(error);
    });
    this.#addresses = null;
    const status = await this.#awaitStatus(id, failure ? 0 : this.#work.pace.agentReturnMs);
    if (status) return status;
    throw nodeDown(`${id} does not answer, and BOSH cannot bring it back. ${failure ?? ""}`.trim());
  }

  async #awaitStatus(id: string, patienceMs: number): Promise<AgentStatus | null> {
    const deadlineMs = performance.now() + patienceMs;
    for (;;) {
      const status = await this.#statusOf(id);
      if (status || performance.now() >= deadlineMs) return status;
      await sleep(SILENCE_POLL_MS, undefined, { signal: this.#work.task.signal });
    }
  }

  async #send(id: string, record: LayoutRecord): Promise<void> {
    this.#work.task.signal.throwIfAborted();
    const { password } = await this.#agents();
    if (await sendClusterConfig(await this.#node(id), password, sharedConfigOf(record))) return;
    throw new HowdahError("failed", "ClusterStuck", `${id} did not take the new settings.`);
  }

  /** The agent tells where its files lie, and never its secrets. Those are in the manifest. */
  async #configOf(id: string, record: LayoutRecord): Promise<AgentConfig> {
    const [{ backup_ca_file, ...placement }, deployed] = [
      await this.#placementOf(id),
      await this.#deployedProperties(),
    ];
    const { backup } = deployed.postgresql;
    const postgresql = { ...deployed.postgresql, backup: backup && withCaFile(backup, backup_ca_file) };
    return withSharedConfig({ ...placement, properties: { ...deployed, postgresql } }, sharedConfigOf(record));
  }

  /** The repository's `ca_file` is a path on the control plane. */
  async #withOwnCaFile(id: string, task: NodeTask): Promise<NodeTask> {
    if (task.kind !== "stage-restore") return task;
    return { ...task, source: withCaFile(task.source, (await this.#placementOf(id)).backup_ca_file) };
  }

  async #placementOf(id: string): Promise<NodePlacement> {
    const call = { path: "/v1/placement", body: {}, answer: nodePlacement, timeoutMs: PLACEMENT_TIMEOUT_MS };
    return callAgent(await this.#node(id), (await this.#agents()).password, call);
  }

  async #statusOf(id: string): Promise<AgentStatus | null> {
    return readStatus(await this.#node(id), (await this.#agents()).password);
  }

  async #agents(): Promise<Agents> {
    const nodes = (await this.#nodes()).map((node) =>
      this.#stoppedIds.includes(node.id) ? { ...node, stopped: true } : node,
    );
    return { nodes, password: peerPasswordOf(await this.#deployedProperties()) };
  }

  async #node(id: string): Promise<BoshNode> {
    return nodeAmong(await this.#nodes(), id);
  }

  async #nodes(): Promise<BoshNode[]> {
    if (!this.#addresses || performance.now() - this.#addresses.atMs > ADDRESSES_LAST_MS) {
      const nodes = await this.#work.nodes();
      this.#addresses = { nodes, atMs: performance.now() };
    }
    return this.#addresses.nodes;
  }

  async #deployedProperties(): Promise<DatabaseJobProperties> {
    this.#properties ??= databaseJob((await readDeployed(this.#work, await this.#posting())).manifest).properties;
    return this.#properties;
  }

  #report(error: unknown): void {
    const { signal, progress } = this.#work.task;
    if (!signal.aborted) progress(describeError(error));
  }
}

function mayWakeFor({ kind }: NodeTask, id: string, layout: Layout): boolean {
  if (isFencedOff(layout, id)) return false;
  // No node that the operator has stopped is started for these alone.
  return isMovingData(layout) || !["inspect", "clear", "verify", "remove-major", "end-archive"].includes(kind);
}

/** A forced flip must not wait for VMs in the site that it has given up. */
function isFencedOff(layout: Layout, id: string): boolean {
  return layout.flip?.fenced === true && nodeOf(layout, id).membership === "secondary";
}

function withCaFile(location: ArchiveLocation, ca_file: string | undefined): ArchiveLocation {
  const { repository } = location;
  return repository.type === "s3" ? { ...location, repository: { ...repository, ca_file } } : location;
}

function nodeAmong(nodes: BoshNode[], id: string): BoshNode {
  const found = nodes.find((node) => node.id === id);
  if (found) return found;
  throw new HowdahError("not-found", "UnknownNode", `The instance has no node ${id}.`);
}

/** A Director can run no newer program on a VM without updating it, which a block forbids. */
function assertTakesTasks(id: string, status: AgentStatus | null): void {
  if (!status || status.runs_tasks) return;
  throw new HowdahError("refused", "AgentTooOld", `The release on ${id} cannot work on its own data.`, {
    hint: 'Nothing was changed. Run "howdah update" first.',
  });
}

function nodeDown(message: string): HowdahError {
  return new HowdahError("failed", "NodeDown", message, { hint: 'The operator should run "bosh cloud-check".' });
}
