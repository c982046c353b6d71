// The procedures' view of a deployment of the local Director.

import { randomUUID } from "node:crypto";
import {
  type AgentConfig,
  errorCode,
  HowdahError,
  NODE_TASK_RESULTS,
  type NodeTask,
  type NodeTaskResult,
  needsHold,
} from "@howdah/contracts";
import type { Absences } from "../../cluster/absences.ts";
import type { NodeReading } from "../../cluster/agents.ts";
import { flushArchive } from "../../cluster/archiving.ts";
import { dismissApps, runOnAgent } from "../../cluster/node-control.ts";
import { assertSameFixedParts } from "../../drift/fixed-parts.ts";
import { changeNodes, type Layout, layout, members, nodeOf, shouldRun } from "../../procedures/layout.ts";
import type { DeploymentFacts, Machines, NextSoftware } from "../../procedures/machines.ts";
import { allEnded, type Run } from "../../procedures/run.ts";
import type { TaskContext } from "../director.ts";
import { CatalogFile } from "./catalog-file.ts";
import { agentConfigOf } from "./configs.ts";
import type { Deployment } from "./deployment.ts";
import { isLost } from "./hosts/registry.ts";
import { locationFor } from "./hosts/repository.ts";
import { whileSharing } from "./hosts/repository-host.ts";
import { installOnHosts } from "./hosts/upkeep.ts";
import { ifInReach } from "./machine.ts";
import { holdNode, provideStore, runTaskProgram, startNode, stopNode } from "./nodes.ts";
import { nodePaths } from "./paths.ts";
import { publishRecord } from "./publish.ts";
import type { DeploymentRecord, NodeRecord, NodeSpec } from "./record.ts";
import { startRouters, waitForRouters } from "./routers.ts";

/** These only take back or tidy up. They are skipped for a node on a lost host, which is replaced as a whole. */
const UNDOING_TASKS: NodeTask["kind"][] = [
  "clear",
  "discard-restored-data",
  "put-data-back",
  "commit-restore",
  "remove-major",
];

/** For the Director's own use of the procedures' moves. Its steps are in the record alone. */
export function runOn(deployment: Deployment, { stepLog: _, ...task }: TaskContext): Run {
  return { machines: new LocalMachines(deployment, task), task };
}

export class LocalMachines implements Machines {
  readonly absences: Absences;
  readonly #deployment: Deployment;
  readonly #task: TaskContext;

  constructor(deployment: Deployment, task: TaskContext) {
    this.absences = deployment.absences;
    this.#deployment = deployment;
    this.#task = task;
  }

  /** A worker that freezes while it holds the lock is killed, and with it any `agent --task` that it has started. */
  exclusively<T>(subject: string, work: () => Promise<T>): Promise<T> {
    return this.#deployment.withLock(subject, work);
  }

  /** On a full disk the lock has to do alone, since the work may be what makes room. */
  async claim(): Promise<void> {
    const { token } = this.#task;
    if (!token || token.generation === (await this.#deployment.read()).generation) return;
    await this.#deployment
      .change((record) => record)
      .catch((error: unknown) => {
        if (errorCode(error) !== "ENOSPC" && errorCode(error) !== "EDQUOT") throw error;
      });
  }

  async readLayout(): Promise<Layout> {
    return layout.parse(await this.#deployment.read());
  }

  async writeLayout(next: Layout): Promise<void> {
    await this.#deployment.change((record) => {
      if (next.layout_revision === (record.layout_revision ?? 0) + 1) return withLayout(record, next);
      throw new HowdahError("conflict", "Fenced", "Another attempt has changed the deployment meanwhile.");
    });
  }

  async facts(): Promise<DeploymentFacts> {
    const { nodes, deleting, bootstrap_node_id } = await this.#deployment.read();
    const postgresql = nodes[0]?.spec.properties.postgresql;
    return {
      major: postgresql?.version ?? 0,
      isHalfMade: deleting || bootstrap_node_id !== null,
      isHalfUpdated: nodes.some(({ pending }) => pending !== "none"),
      hasRepository: postgresql?.backup !== undefined,
      nodesShareVolume: nodes.every(({ host }) => !host),
    };
  }

  readNodes(): Promise<NodeReading[]> {
    return this.#deployment.readNodes();
  }

  async dataDirOf(id: string): Promise<string> {
    return nodePaths(this.#deployment.folder, nodeOf(await this.#deployment.read(), id)).data;
  }

  /** A host that is out of reach starts its nodes when it returns. */
  async startNode(id: string): Promise<boolean> {
    return (await ifInReach(startNode(this.#deployment, id))) ?? false;
  }

  async holdNode(id: string): Promise<void> {
    if (!(await this.#isOnLostHost(id))) await holdNode(this.#deployment, id);
  }

  /** A host that is out of reach is left as it is. Any task on its disk then fails, so no procedure moves data past it. */
  async killNode(id: string): Promise<void> {
    await ifInReach(stopNode(this.#deployment, id, 0));
  }

  publish(options?: { skipSilent?: boolean }): Promise<NodeReading[]> {
    return publishRecord(this.#deployment, this.#task, options);
  }

  startRouter(): Promise<unknown> {
    return startRouters(this.#deployment);
  }

  awaitRouter(): Promise<void> {
    return waitForRouters(this.#deployment, this.#task);
  }

  async runTask<Task extends NodeTask>(
    id: string,
    task: Task,
    { mayUseAgent = true } = {},
  ): Promise<NodeTaskResult<Task["kind"]>> {
    const { signal } = this.#task;
    signal.throwIfAborted();
    const record = await this.#deployment.read();
    const seen = this.#asSeenFrom(record, nodeOf(record, id), task);
    const result =
      "source" in seen && seen.source.repository_host && record.repository_host
        ? await whileSharing(this.#deployment, record.repository_host, seen.source, signal, (source) =>
            this.#deliver(id, { ...seen, source }, mayUseAgent),
          )
        : await this.#deliver(id, seen, mayUseAgent);
    return result as NodeTaskResult<Task["kind"]>;
  }

  /**
   * A task goes to the node's agent. If that is stopped, silent or of the first release, this build's agent program is
   * run on the node's disk for the one task.
   */
  async #deliver(id: string, task: NodeTask, mayUseAgent: boolean): Promise<unknown> {
    const deployment = this.#deployment;
    const { signal, token } = this.#task;
    const record = await deployment.read();
    const node = nodeOf(record, id);
    if (UNDOING_TASKS.includes(task.kind) && (await this.#isOnLostHost(id))) {
      const isUndoing = [record.restore?.step, record.upgrade?.step].some(
        (step) => step === "discard" || step === "put-back",
      );
      if (isUndoing)
        await deployment.change((now) => changeNodes(now, (each) => each.id === id && { missed_undo: true }));
      return null;
    }
    const mustBeHeld = needsHold(task, node.spec);
    if (mustBeHeld && shouldRun(record, node)) throw new Error(`${id} is meant to run, so it cannot ${task.kind}.`);
    if (task.kind !== "inspect" && task.kind !== "clear") await provideStore(deployment, node);

    const order = { id: randomUUID(), token, task };
    const { nodes, password } = await deployment.agents();
    const address = nodes.find((each) => each.id === id && each.facts?.agentPid);
    // An agent takes no folder of another node from its peer port.
    const usesAgent = address && mayUseAgent && !("data_dir" in order.task);
    let answer = usesAgent ? await runOnAgent(address, password, order, { needsHold: mustBeHeld, signal }) : null;
    if (!answer) {
      if (mustBeHeld) await stopNode(deployment, id, 0);
      const programs = await new CatalogFile(deployment.context).newestPrograms();
      answer = { result: await runTaskProgram(deployment, id, order, programs, signal) };
    }
    return NODE_TASK_RESULTS[task.kind].parse(answer.result);
  }

  async dismissApps(primary: string): Promise<void> {
    await dismissApps(await this.#deployment.agents(), primary);
  }

  async flushArchive(): Promise<void> {
    await flushArchive(await this.#deployment.agents(), this.#task.signal);
  }

  async nextSoftware(spec: NodeSpec): Promise<NextSoftware> {
    const deployment = this.#deployment;
    const { postgresql, "postgresql-info-webservice": agent } = spec.properties;
    for (const { properties } of members(await deployment.read()).map((node) => node.spec)) {
      const raised = { ...properties, postgresql: { ...properties.postgresql, version: postgresql.version } };
      assertSameFixedParts(raised, spec.properties);
    }
    await installOnHosts(deployment, (await deployment.read()).nodes, spec, this.#task);
    // The stemcell may have changed too, so nothing of the VM stays.
    const dispose = async (node: NodeRecord): Promise<void> => {
      await stopNode(deployment, node.id);
      await deployment.machineOn(node.host).remove(nodePaths(deployment.folder, node).vm);
    };
    return {
      major: postgresql.version,
      opensAlone: agent.pg_guard.unblock_bootstrap_major_upgrade,
      async configOf(id, laidOut) {
        const record = withLayout(await deployment.read(), laidOut);
        return agentConfigOf(deployment.folder, record, { ...nodeOf(record, id), spec });
      },
      runTask: async (id, task) => {
        const isCurrent = nodeOf(await deployment.read(), id).spec.machine.programs === spec.machine.programs;
        return this.runTask(id, task, { mayUseAgent: isCurrent });
      },
      async install() {
        await allEnded((await deployment.read()).nodes.map(dispose));
        await deployment.change((record) => ({
          ...changeNodes(record, () => ({ spec })),
          previous_specs: Object.fromEntries(record.nodes.map((node) => [node.id, node.spec])),
        }));
      },
    };
  }

  async revertSoftware(): Promise<void> {
    await this.#deployment.change(({ previous_specs, ...record }) =>
      changeNodes(record, ({ id, spec }) => ({ spec: previous_specs?.[id] ?? spec })),
    );
  }

  async formerConfigOf(id: string): Promise<AgentConfig | null> {
    const record = await this.#deployment.read();
    const [node, spec] = [record.nodes.find((each) => each.id === id), record.previous_specs?.[id]];
    return node && spec ? agentConfigOf(this.#deployment.folder, record, { ...node, spec }) : null;
  }

  #asSeenFrom(record: DeploymentRecord, node: NodeRecord, task: NodeTask): NodeTask {
    const { folder } = this.#deployment;
    if (node.host) return "source" in task ? { ...task, source: locationFor(folder, record, node, task.source) } : task;
    if (task.kind !== "copy-staged" || nodeOf(record, task.from).host) return task;
    // A copy between folders of one machine is several times as fast as one through their agents.
    return { ...task, data_dir: nodePaths(folder, nodeOf(record, task.from)).data };
  }

  async #isOnLostHost(id: string): Promise<boolean> {
    const { host } = nodeOf(await this.#deployment.read(), id);
    return host !== undefined && isLost(this.#deployment.context, host);
  }
}

function withLayout(record: DeploymentRecord, next: Layout): DeploymentRecord {
  const cleared = Object.fromEntries(Object.keys(layout.shape).map((field) => [field, undefined]));
  const nodes = record.nodes.map((node) => ({ ...node, ...nodeOf(next, node.id) }));
  // They hold secrets, and are of use only while an upgrade keeps the old major's data.
  return { ...record, ...cleared, ...next, nodes, previous_specs: next.upgrade && record.previous_specs };
}
