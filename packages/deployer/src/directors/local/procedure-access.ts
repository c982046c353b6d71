// The procedures' view of a deployment on this host.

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
import { nodePaths } from "./paths.ts";
import { publishRecord, waitForRouter } from "./publish.ts";
import type { DeploymentRecord, NodeRecord, NodeSpec } from "./record.ts";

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
      nodesShareVolume: true,
    };
  }

  readNodes(): Promise<NodeReading[]> {
    return this.#deployment.readNodes();
  }

  async dataDirOf(id: string): Promise<string> {
    return nodePaths(this.#deployment.folder, nodeOf(await this.#deployment.read(), id)).data;
  }

  startNode(id: string): Promise<boolean> {
    return this.#deployment.startNode(id);
  }

  holdNode(id: string): Promise<void> {
    return this.#deployment.holdNode(id);
  }

  killNode(id: string): Promise<void> {
    return this.#deployment.stopNode(id, 0);
  }

  publish(options?: { skipSilent?: boolean }): Promise<NodeReading[]> {
    return publishRecord(this.#deployment, this.#task, options);
  }

  startRouter(): Promise<unknown> {
    return this.#deployment.startRouter();
  }

  awaitRouter(): Promise<void> {
    return waitForRouter(this.#deployment, this.#task);
  }

  /**
   * A task goes to the node's agent. If that is stopped, silent or of the first release, this build's agent program is
   * run on the node's disk for the one task.
   */
  async runTask<Task extends NodeTask>(
    id: string,
    task: Task,
    { mayUseAgent = true } = {},
  ): Promise<NodeTaskResult<Task["kind"]>> {
    const deployment = this.#deployment;
    const { signal, token } = this.#task;
    signal.throwIfAborted();
    const record = await deployment.read();
    const node = nodeOf(record, id);
    const mustBeHeld = needsHold(task, node.spec);
    if (mustBeHeld && shouldRun(record, node)) throw new Error(`${id} is meant to run, so it cannot ${task.kind}.`);
    if (task.kind !== "inspect" && task.kind !== "clear") await deployment.provideStore(node);

    const order = { id: randomUUID(), token, task: await this.#withSourceFolder(task) };
    const { nodes, password } = await deployment.agents();
    const address = nodes.find((each) => each.id === id && each.facts?.agentPid);
    // An agent takes no folder of another node from its peer port.
    const usesAgent = address && mayUseAgent && !("data_dir" in order.task);
    let answer = usesAgent ? await runOnAgent(address, password, order, { needsHold: mustBeHeld, signal }) : null;
    if (!answer) {
      if (mustBeHeld) await this.killNode(id);
      const programs = await new CatalogFile(deployment.context).newestPrograms();
      answer = { result: await deployment.runTaskProgram(id, order, programs, signal) };
    }
    return NODE_TASK_RESULTS[task.kind].parse(answer.result) as NodeTaskResult<Task["kind"]>;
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
    // The stemcell may have changed too, so nothing of the VM stays.
    const dispose = async (node: NodeRecord): Promise<void> => {
      await deployment.stopNode(node.id);
      await deployment.machine.remove(nodePaths(deployment.folder, node).vm);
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

  /** The nodes share this host, and a copy between folders is several times as fast as one through their agents. */
  async #withSourceFolder(task: NodeTask): Promise<NodeTask> {
    return task.kind === "copy-staged" ? { ...task, data_dir: await this.dataDirOf(task.from) } : task;
  }
}

function withLayout(record: DeploymentRecord, next: Layout): DeploymentRecord {
  const cleared = Object.fromEntries(Object.keys(layout.shape).map((field) => [field, undefined]));
  const nodes = record.nodes.map((node) => ({ ...node, ...nodeOf(next, node.id) }));
  // They hold secrets, and are of use only while an upgrade keeps the old major's data.
  return { ...record, ...cleared, ...next, nodes, previous_specs: next.upgrade && record.previous_specs };
}
