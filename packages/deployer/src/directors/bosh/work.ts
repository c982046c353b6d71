// One call's work on one deployment: the steps that deploys and commands are made of.

import { HowdahError, type NodeStep, nodeProgress } from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import { hasVote, isMajority, judgeTakeDown } from "@howdah/quorum";
import { nodeOf } from "../../procedures/layout.ts";
import type { TaskContext } from "../director.ts";
import { type DirectorClient, deploymentPath } from "./api/client.ts";
import type { Call } from "./api/http.ts";
import { type Pace, Tasks } from "./api/tasks.ts";
import { deployedManifest, hasRenderedTemplates } from "./history.ts";
import {
  type BoshNode,
  findSilent,
  hasLostVm,
  instancePath,
  passes,
  requireNodes,
  surplusOf,
  viewOf,
  whichPass,
} from "./nodes.ts";

interface Action {
  verb: "start" | "stop" | "restart" | "recreate";
  /** What the user is told, where that is not `verb`. */
  shownAs?: NodeStep;
  /** Where an operation has two actions of one verb for a node. */
  step?: string;
  query?: Record<string, string>;
  /** Throws to refuse. Not asked again once the task has begun. */
  guard?(): Promise<void>;
}

/** The job's scripts have waited for the nodes already, so this covers only an election. */
const HEALTH_TIMEOUT_MS = 120_000;
const HEALTH_POLL_MS = 200;

export class DeploymentTasks {
  readonly client: DirectorClient;
  readonly deployment: string;
  readonly task: TaskContext;
  readonly tasks: Tasks;
  readonly pace: Pace;
  readonly #tag: string;

  constructor(client: DirectorClient, deployment: string, task: TaskContext, pace: Pace, tag = "") {
    this.client = client;
    this.deployment = deployment;
    this.task = task;
    this.tasks = new Tasks(client, task, pace);
    this.pace = pace;
    this.#tag = tag;
  }

  /** For actions that one operation may need more than once. `occasion` is a number that tells the times apart. */
  tagged(occasion: string): DeploymentTasks {
    const tag = Number(occasion).toString(36).slice(-4);
    return new DeploymentTasks(this.client, this.deployment, this.task, this.pace, tag);
  }

  nodes(): Promise<BoshNode[]> {
    return this.tasks.patiently(() => requireNodes(this.client, this.deployment));
  }

  async node(id: string): Promise<BoshNode> {
    return nodeOf({ nodes: await this.nodes() }, id);
  }

  /** The Director takes manifest, versions and configs from the last deploy, so an action brings no update. */
  act(node: BoshNode, { verb, shownAs = verb, step = verb, query = {}, guard }: Action): Promise<void> {
    const { deployment } = this;
    // BOSH's recreate would ask the VM that is not there to unmount its disk. Its restart makes a missing VM.
    const action = verb !== "stop" && hasLostVm(node) ? "restart" : verb;
    const path = `${deploymentPath(deployment)}/instance_groups/${node.group}/${node.uuid}/actions/${action}`;
    const prepare = async (): Promise<Call> => {
      if (node.isNew) throw neverConfigured(node);
      await guard?.();
      const isAlone = verb === "stop" || !(await this.needsDeployToStart(node));
      const call: Call = isAlone ? { method: "POST", path, query } : await this.#convergingCall(node, verb);
      this.task.progress(nodeProgress(shownAs, node.id));
      return call;
    };
    return this.tasks.run({ step: `${this.#tag}${step}-${node.index}`, deployment, prepare });
  }

  /** Only a deploy renders job templates. */
  async needsDeployToStart({ group, uuid, isUnconfigured }: BoshNode): Promise<boolean> {
    if (isUnconfigured) return true;
    const size = (await this.nodes()).filter((node) => node.group === group).length;
    return !(await this.tasks.patiently(() =>
      hasRenderedTemplates(this.client, this.deployment, { group, uuid, size }),
    ));
  }

  /** The nodes that have joined the cluster, and that an operator has not stopped. */
  async members(): Promise<BoshNode[]> {
    return (await this.nodes()).filter(({ stopped, isNew }) => !stopped && !isNew);
  }

  /** With the primary last, it hands over only once. */
  async standbysFirst(): Promise<BoshNode[]> {
    const nodes = await this.members();
    const primaries = await whichPass(nodes, "/primary");
    return [...nodes.filter((node) => !primaries.includes(node)), ...primaries];
  }

  async assertSpare({ id }: BoshNode): Promise<void> {
    const nodes = await this.nodes();
    const verdict = judgeTakeDown(await viewOf(nodes), id, { electionIsOverdue: true });
    if (verdict.step !== "wait") return;
    throw majorityNeeds(
      id,
      nodes.filter((node) => verdict.unfit.includes(node.id)),
    );
  }

  /** Until a primary serves, and with `all` the others stream, unless an operator has left too few for that. */
  async waitUntilHealthy(expected: "primary" | "all"): Promise<void> {
    const nodes = await this.nodes();
    const running = nodes.filter(({ stopped }) => !stopped);
    if (nodes.length > 0 && !isMajority(nodes.filter(hasVote), ({ stopped }) => !stopped)) return;
    await this.#waitUntilNone(async () => {
      const primaries = await whichPass(running, "/primary");
      if (primaries.length === 0) return "no node serves as the primary";
      const standbys = expected === "all" ? running.filter((node) => !primaries.includes(node)) : [];
      const streaming = await whichPass(standbys, "/replica");
      const behind = standbys.filter((node) => !streaming.includes(node));
      return behind.length > 0 ? `${idsOf(behind)} ${behind.length > 1 ? "do" : "does"} not replicate` : null;
    });
  }

  async awaitAgent(id: string): Promise<void> {
    const node = await this.node(id);
    await this.#waitUntilNone(async () => ((await passes(node, "/liveness")) ? null : `${id} does not answer`));
  }

  /** The same action as a deploy of the stored manifest, which also brings every other instance to that manifest. */
  async #convergingCall({ id, group, uuid }: BoshNode, verb: Action["verb"]): Promise<Call> {
    const [nodes, manifest] = await Promise.all([this.nodes(), deployedManifest(this.client, this.deployment)]);
    const surplus = surplusOf(nodes, manifest);
    if (surplus.length > 0) {
      const message = `BOSH can start ${id} only by a deploy of the last good manifest, which would delete ${idsOf(surplus)}.`;
      throw new HowdahError("refused", "UpdateUnfinished", message, { hint: "Repeat the update that failed." });
    }
    // A deploy fails on a dead VM. With fix it replaces that, but also, undrained, any whose BOSH agent alone is silent.
    const fix = (await findSilent(nodes)).length > 0 && { fix: "true" };
    const query = { state: verb === "start" ? "started" : verb, ...fix };
    return {
      method: "PUT",
      path: instancePath(this.deployment, { group, uuid }),
      query,
      headers: { "content-type": "text/yaml" },
    };
  }

  async #waitUntilNone(findProblem: () => Promise<string | null>): Promise<void> {
    let problem: string | null = null;
    const isWell = async (): Promise<boolean> => {
      const isFirst = problem === null;
      problem = await findProblem();
      if (problem && isFirst) this.task.progress(`Waiting, as ${problem}`);
      return problem === null;
    };
    const hint = 'The operator should see "howdah status", and check that the control plane reaches the VMs.';
    const onTimeout = (): Error => new HowdahError("failed", "ClusterStuck", `BOSH is done, but ${problem}.`, { hint });
    const { signal } = this.task;
    const timeoutMs = Math.min(HEALTH_TIMEOUT_MS, this.pace.timeoutMs);
    await waitFor(isWell, { timeoutMs, intervalMs: HEALTH_POLL_MS, signal, onTimeout });
  }
}

function neverConfigured({ id }: BoshNode): HowdahError {
  const message = `${id} has no jobs and no disk, because the deploy that made its VM failed.`;
  const hint = 'Run "howdah update", which completes or removes it.';
  return new HowdahError("refused", "NodeNotConfigured", message, { hint });
}

export function majorityNeeds(subject: string, missing: BoshNode[]): HowdahError {
  const message = `${subject} was not taken down, because the majority needs it. Out of service: ${idsOf(missing)}.`;
  const hint = missing.some(({ stopped }) => stopped) ? 'Run "howdah node start" first.' : "Repair those first.";
  return new HowdahError("refused", "MajorityNeedsNode", message, { hint });
}

function idsOf(nodes: BoshNode[]): string {
  return nodes.map(({ id }) => id).join(", ");
}
