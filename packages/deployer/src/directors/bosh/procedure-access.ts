// The procedures' view of a deployment on VMs. A node that was started for a task is stopped again afterwards, if the
// operator had stopped it.
import { randomUUID } from "node:crypto";
import {
  type AgentConfig,
  describeError,
  HowdahError,
  NODE_TASK_RESULTS,
  type NodeTask,
  type NodeTaskResult,
  needsHold,
} from "@howdah/contracts";
import type { Absences } from "../../cluster/absences.ts";
import type { NodeReading } from "../../cluster/agents.ts";
import { flushArchive } from "../../cluster/archiving.ts";
import { databaseJob } from "../../cluster/database-job.ts";
import { dismissApps, runOnAgent } from "../../cluster/node-control.ts";
import { assertSameFixedParts } from "../../drift/fixed-parts.ts";
import { changeNodes, isMovingData, type Layout, nodeOf, shouldRun } from "../../procedures/layout.ts";
import type { DeploymentFacts, Machines, NextSoftware } from "../../procedures/machines.ts";
import type { Deployable } from "../director.ts";
import { stop, stopNode } from "./commands.ts";
import { addNextMajor, type Posting } from "./deploy.ts";
import { lastDeploy } from "./history.ts";
import { LayoutStore } from "./layout-store.ts";
import { assertTakesTasks, NodeAccess, nodeDown } from "./node-access.ts";
import { areJobsStopped } from "./nodes.ts";
import { majorOf, readRecord, sharedConfigOf } from "./record.ts";
import type { DeploymentTasks } from "./work.ts";

export class BoshMachines implements Machines {
  readonly absences: Absences;
  readonly #work: DeploymentTasks;
  readonly #posting: () => Promise<Posting>;
  readonly #store: LayoutStore;
  readonly #nodes: NodeAccess;

  constructor(work: DeploymentTasks, posting: () => Promise<Posting>) {
    this.#work = work;
    this.#posting = posting;
    // The nodes' places in the sites follow from the record.
    this.#store = new LayoutStore(work, () => this.#nodes.forgetAddresses());
    this.#nodes = new NodeAccess(work, this.#store, posting);
    this.absences = this.#nodes.absences;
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
    if ((await this.#store.read()).record.revision > 0) return;
    await this.#store.change((record) => ({
      ...record,
      layout: changeNodes(record.layout, () => ({ stopped: true })),
    }));
  }

  /** Ends the hold that a procedure has left on a stopped node. `start` brings up its VM. */
  async whileReleasing(id: string, start: () => Promise<void>): Promise<void> {
    const { client, deployment, tasks } = this.#work;
    const { record } = await tasks.patiently(() => readRecord(client, deployment));
    if (!record) return start();
    await this.#store.change((now) => ({
      ...now,
      layout: changeNodes(now.layout, (node) => node.id === id && { stopped: false }),
    }));
    await this.publish().catch((error: unknown) => this.#report(error));
    await start();
    this.#nodes.forgetAddresses();
    await this.publish();
  }

  async isSettled(): Promise<boolean> {
    const { client, deployment, tasks } = this.#work;
    return !(await tasks.patiently(() => readRecord(client, deployment))).record?.is_claimed;
  }

  async claim(): Promise<void> {
    await this.#store.change((record) => ({ ...record, is_claimed: true }));
  }

  async readLayout(): Promise<Layout> {
    return (await this.#store.read()).record.layout;
  }

  async writeLayout(layout: Layout): Promise<void> {
    await this.#store.change((record) => {
      if (layout.layout_revision === (record.layout.layout_revision ?? 0) + 1) return { ...record, layout };
      throw new HowdahError("conflict", "Fenced", "Another attempt has changed the deployment meanwhile.");
    });
  }

  async facts(): Promise<DeploymentFacts> {
    const { client, deployment, tasks } = this.#work;
    const [{ record }, { postgresql }] = await Promise.all([this.#store.read(), this.#nodes.deployedProperties()]);
    const major = majorOf(record, postgresql.version);
    return {
      major,
      isHalfMade: (await this.#nodes.all()).some(({ isNew }) => isNew),
      isHalfUpdated:
        major !== postgresql.version || (await tasks.patiently(() => lastDeploy(client, deployment))) === "failed",
      hasRepository: postgresql.backup !== undefined,
      nodesShareVolume: false,
    };
  }

  readNodes(): Promise<NodeReading[]> {
    return this.#nodes.read();
  }

  async dataDirOf(id: string): Promise<string> {
    const { record } = await this.#store.read();
    const isUp = await this.#nodes.reach(id, record, { mayWake: !isFencedOff(record.layout, id) });
    if (isUp && sharedConfigOf(record).held.includes(id)) await this.#nodes.send(id, record);
    // Every VM has the same folders.
    const asked = isUp ? id : ((await this.readNodes()).find(({ status }) => status)?.node.id ?? id);
    return (await this.#nodes.configOf(asked, record)).data_dir;
  }

  async startNode(id: string): Promise<boolean> {
    const { record } = await this.#store.read();
    const node = nodeOf(record.layout, id);
    if (!shouldRun(record.layout, node)) return false;
    const wasRunning = (await this.#nodes.statusOf(id))?.held === false;
    // The secondary site may be lost, and the primary one serves without it.
    if (!(await this.#nodes.reach(id, record, { mayWake: node.membership !== "secondary" }))) return false;
    await this.#nodes.send(id, record);
    return !wasRunning;
  }

  /** A node that cannot be brought up does not run either. Any task that needs it will say so. */
  async holdNode(id: string): Promise<void> {
    const { record } = await this.#store.read();
    const isUp = await this.#nodes.reach(id, record, { mayWake: true }).catch((error: unknown) => {
      if (!(error instanceof HowdahError) || error.code !== "NodeDown") throw error;
      return false;
    });
    if (isUp) await this.#nodes.send(id, record);
  }

  /** Nothing ends a process on a VM but its own agent. One that is silent is held when it is next reached. */
  async killNode(id: string): Promise<void> {
    const { record } = await this.#store.read();
    if (await this.#nodes.statusOf(id))
      await this.#nodes.send(id, record).catch((error: unknown) => this.#report(error));
  }

  publish(): Promise<NodeReading[]> {
    return this.#nodes.publish();
  }

  /** Each node keeps its own router running. */
  async startRouter(): Promise<void> {}

  async awaitRouter(): Promise<void> {}

  async runTask<Task extends NodeTask>(id: string, task: Task): Promise<NodeTaskResult<Task["kind"]>> {
    const { signal, token } = this.#work.task;
    const { record } = await this.#store.read();
    const { postgresql } = await this.#nodes.deployedProperties();
    const version = majorOf(record, postgresql.version);
    const mustBeHeld = needsHold(task, { properties: { postgresql: { version } } });
    const isHeld = sharedConfigOf(record).held.includes(id);
    if (mustBeHeld && !isHeld) throw new Error(`${id} is meant to run, so it cannot ${task.kind}.`);

    const isUp = await this.#nodes.reach(id, record, { mayWake: mayWakeFor(task, id, record.layout) });
    // The next task that stages anything there clears it first.
    if (!isUp && task.kind === "clear") return null as NodeTaskResult<Task["kind"]>;
    if (isUp && isHeld) await this.#nodes.send(id, record);
    const order = { id: randomUUID(), token, task: isUp ? await this.#nodes.withOwnCaFile(id, task) : task };
    const { password } = await this.#nodes.agents();
    const answer =
      isUp && (await runOnAgent(await this.#nodes.node(id), password, order, { needsHold: mustBeHeld, signal }));
    if (!answer) throw nodeDown(`${id} does not answer.`);
    return NODE_TASK_RESULTS[task.kind].parse(answer.result) as NodeTaskResult<Task["kind"]>;
  }

  async dismissApps(primary: string): Promise<void> {
    await dismissApps(await this.#nodes.agents(), primary);
  }

  async flushArchive(): Promise<void> {
    await flushArchive(await this.#nodes.agents(), this.#work.task.signal);
  }

  /** A deploy first brings the programs to the VMs, so that the change of major itself needs none while apps wait. */
  async nextSoftware(target: Deployable): Promise<NextSoftware> {
    const next = databaseJob(target.manifest).properties;
    const major = next.postgresql.version;
    const [{ record }, present] = await Promise.all([this.#store.read(), this.#nodes.deployedProperties()]);
    assertSameFixedParts({ ...present, postgresql: { ...present.postgresql, version: major } }, next);
    const isUnderWay =
      isMovingData(record.layout) || majorOf(record, present.postgresql.version) > present.postgresql.version;
    if (!isUnderWay && major > present.postgresql.version) {
      for (const { node, status } of await this.readNodes()) assertTakesTasks(node.id, status);
      await addNextMajor(this.#work, target, await this.#posting());
      this.#nodes.forgetAddresses();
    }
    return {
      major,
      opensAlone: next["postgresql-info-webservice"].pg_guard.unblock_bootstrap_major_upgrade,
      configOf: async (id, layout) => {
        const config = await this.#nodes.configOf(id, { ...record, layout, major });
        if (config.properties.postgresql.version === major) return config;
        throw new HowdahError("failed", "NodeFailed", `${id} has not been given PostgreSQL ${major}.`);
      },
      runTask: (id, task) => this.runTask(id, task),
      install: () => this.#store.change((now) => ({ ...now, major })),
    };
  }

  async revertSoftware(): Promise<void> {
    await this.#store.change(({ major: _, ...record }) => record);
  }

  async formerConfigOf(id: string): Promise<AgentConfig | null> {
    const [{ record }, { postgresql }] = await Promise.all([this.#store.read(), this.#nodes.deployedProperties()]);
    if (postgresql.version !== record.layout.upgrade?.from || !(await this.#nodes.statusOf(id))) return null;
    return this.#nodes.configOf(id, { ...record, major: undefined });
  }

  /** Gives the deployment back to the Director's own states, unless a later attempt has to carry on. */
  async #release(): Promise<void> {
    const { id, record } = await this.#store.read();
    if (!record.is_claimed || isMovingData(record.layout)) return;
    await this.publish().catch((error: unknown) => this.#report(error));
    const work = this.#work.tagged(id);
    const nodes = await work.nodes();
    const stopAgain = async (): Promise<void> => {
      for (const { id, stopped } of record.layout.nodes) {
        if (stopped && !nodeOf({ nodes }, id).stopped) await stopNode(work, id);
      }
      if (record.layout.stopped && !(await areJobsStopped(work.client, work.deployment, await work.nodes()))) {
        await stop(work);
      }
    };
    await stopAgain().catch((error: unknown) => this.#report(error));
    await this.#store.change((now) => ({ ...now, is_claimed: false }));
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
