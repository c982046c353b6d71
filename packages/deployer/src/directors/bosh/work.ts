// One call's work on one deployment: the steps that deploys and commands are made of.

import { DATABASE_GROUP, HowdahError, type NodeStep, nodeProgress } from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import { isMajority, judgeTakeDown } from "@howdah/quorum";
import type { TaskContext } from "../director.ts";
import { type DirectorClient, deploymentPath } from "./api/client.ts";
import type { Call } from "./api/http.ts";
import { type Pace, Tasks } from "./api/tasks.ts";
import { hasRenderedTemplates } from "./history.ts";
import { type BoshNode, instancePath, passes, requireNodes, viewOf, whichPass } from "./nodes.ts";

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
  readonly #healthTimeoutMs: number;

  constructor(client: DirectorClient, deployment: string, task: TaskContext, pace: Pace) {
    this.client = client;
    this.deployment = deployment;
    this.task = task;
    this.tasks = new Tasks(client, task, pace);
    this.#healthTimeoutMs = Math.min(HEALTH_TIMEOUT_MS, pace.timeoutMs);
  }

  nodes(): Promise<BoshNode[]> {
    return this.tasks.patiently(() => requireNodes(this.client, this.deployment));
  }

  async node(id: string): Promise<BoshNode> {
    const found = (await this.nodes()).find((node) => node.id === id);
    if (found) return found;
    throw new HowdahError("not-found", "UnknownNode", `The instance has no node ${id}.`);
  }

  /** The Director takes manifest, versions and configs from the last deploy, so an action brings no update. */
  act(node: BoshNode, { verb, shownAs = verb, step = verb, query = {}, guard }: Action): Promise<void> {
    const { client, deployment } = this;
    const path = `${deploymentPath(deployment)}/instance_groups/${DATABASE_GROUP}/${node.uuid}/actions/${verb}`;
    const prepare = async (): Promise<Call> => {
      if (node.isNew) throw neverConfigured(node);
      await guard?.();
      const mayActAlone =
        verb === "stop" || (!node.isUnconfigured && (await hasRenderedTemplates(client, deployment, node.uuid)));
      this.task.progress(nodeProgress(shownAs, node.id));
      return mayActAlone ? { method: "POST", path, query } : convergingCall(deployment, node, verb);
    };
    return this.tasks.run({ step: `${step}-${node.index}`, deployment, prepare });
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
    if (nodes.length > 0 && !isMajority(nodes, ({ stopped }) => !stopped)) return;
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
    await waitFor(isWell, { timeoutMs: this.#healthTimeoutMs, intervalMs: HEALTH_POLL_MS, signal, onTimeout });
  }
}

/**
 * The same action as a deploy of the stored manifest, which renders the job templates anew. A deploy asks every VM, so
 * `fix` has it replace those that are dead instead of failing.
 */
function convergingCall(deployment: string, { uuid }: BoshNode, verb: Action["verb"]): Call {
  const query = { state: verb === "start" ? "started" : verb, fix: "true" };
  return { method: "PUT", path: instancePath(deployment, uuid), query, headers: { "content-type": "text/yaml" } };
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
