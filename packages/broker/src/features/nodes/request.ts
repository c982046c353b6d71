// Asking for an intervention. Each is checked against the nodes as they stand, and then stored as an operation.

import {
  type ClusterStatus,
  HowdahError,
  type InstanceCommand,
  type NodeCommand,
  type NodeStatus,
} from "@howdah/contracts";
import { approveFlip } from "@howdah/deployer";
import type { Broker, ClusterDeps, RequestDeps } from "../../broker.ts";
import { assertReady, clusterOf, deployedState, type Instance, openSecrets } from "../../store/instances.ts";
import { keepingAlive } from "../../store/jobs/lock.ts";
import { type Intervention, latestOperation, type Operation } from "../../store/operations.ts";
import { assertNotImporting } from "../imports/guards.ts";
import { occupyInstance, requestOperation } from "../operations/add.ts";
import { assertMajorityStarted, nodesOf, requireNode } from "./find.ts";
import { proposeFlip, proposeRecovery } from "./inspect.ts";
import { approveRecovery } from "./judge-recovery.ts";

/** Nodes are named by id or index. */
interface Request {
  requestedBy: string;
}

export function switchOver(
  broker: ClusterDeps & RequestDeps,
  seen: Instance,
  request: Request & { to?: string | undefined },
): Promise<Operation> {
  return begin(broker, seen, "switchover", request, async (instance) =>
    planSwitchover(await clusterOf(broker, instance).status(), request.to),
  );
}

/** Gives null when the instance is stopped, or started, already. A repeated request gives the same operation. */
export function commandInstance(
  broker: ClusterDeps & RequestDeps,
  seen: Instance,
  { command, requestedBy }: Request & { command: InstanceCommand },
): Promise<Operation | null> {
  return requestOperation(broker, seen, { action: command, requestedBy }, async (trx, instance) => {
    const { state } = instance;
    const running = state === "updating" ? await latestOperation(trx, instance.deployment) : null;
    if (running?.type === command) return running;
    if ((command === "stop" && state === "stopped") || (command === "start" && state === "provisioned")) return null;
    if (command !== "start" || state !== "stopped") assertReady(instance);
    if (command === "stop") await assertNotImporting(trx, instance, "be stopped");
    if (command === "restart") await assertMajorityStarted(broker.deployer, instance, "restarted");
    if (command === "recreate") await assertMajorityStarted(broker.deployer, instance, "recreated");
    if (command === "restart") {
      const [deployed, secrets] = [deployedState(instance), openSecrets(broker, instance)];
      await keepingAlive(trx, broker.deployer.assertNodesAllow(deployed, secrets, { restart: true }));
    }
    return occupyInstance(trx, instance, { type: command, requested_by: requestedBy });
  });
}

export function commandNode(
  broker: Pick<Broker, "db" | "deployer" | "operations">,
  seen: Instance,
  request: Request & { command: NodeCommand; node: string },
): Promise<Operation> {
  return begin(broker, seen, `${request.command}-node`, request, async (instance) => ({
    type: `${request.command}-node`,
    node: requireNode(await nodesOf(broker.deployer, instance), request.node).id,
  }));
}

export function recoverInstance(
  broker: ClusterDeps & RequestDeps,
  seen: Instance,
  request: Request & { node?: string | undefined; acceptDataLoss: boolean },
): Promise<Operation> {
  const { acceptDataLoss } = request;
  return begin(broker, seen, "recover", request, async (instance) => {
    const proposal = await proposeRecovery(broker, instance, request.node);
    const highestTerm = Math.max(...proposal.nodes.map(({ term }) => term ?? 0));
    return { type: "recover", node: approveRecovery(proposal, acceptDataLoss), acceptDataLoss, highestTerm };
  });
}

/** `plan` runs under the instance's lock, so that no other operation comes between it and the row. */
function begin(
  broker: RequestDeps,
  seen: Instance,
  action: Intervention["type"],
  { requestedBy }: Request,
  plan: (instance: Instance) => Promise<Intervention>,
): Promise<Operation> {
  return requestOperation(broker, seen, { action, requestedBy }, async (trx, instance) => {
    assertReady(instance);
    const intervention = await plan(instance);
    return occupyInstance(trx, instance, { type: intervention.type, intervention, requested_by: requestedBy });
  });
}

/** Refuses what the status already rules out. The primary has the last word, as on a standby that is behind. */
function planSwitchover({ primary, nodes, problems }: ClusterStatus, wanted: string | undefined): Intervention {
  const to = wanted === undefined ? null : requireNode(nodes, wanted);
  if (nodes.length === 1) throw refusal("The instance has only one node.", "Move it to a plan with standbys first.");
  const from = nodes.find(({ id }) => id === primary);
  if (!from) throw refusal("A switchover needs a primary.", problems.join(" "));
  const objection = to && objectTo(to, from);
  if (objection) throw refusal(objection, "The primary keeps serving.");
  return { type: "switchover", from: { id: from.id, term: from.term ?? 0 }, to: to?.id ?? null };
}

function objectTo({ id, stopped, mode, site_role }: NodeStatus, primary: NodeStatus): string | null {
  if (id === primary.id) return `${id} is the primary already.`;
  if (site_role === "secondary") return `${id} is in the secondary site, which takes "howdah site flip".`;
  if (stopped) return `${id} is stopped.`;
  return mode === "unreachable" ? `${id} does not answer.` : null;
}

function refusal(cause: string, hint: string): HowdahError {
  return new HowdahError("refused", "SwitchoverRefused", cause, { hint });
}

/** The row names the site, so that no attempt flips back. One that is lossless now never turns into a forced one. */
export function requestFlip(
  broker: ClusterDeps & RequestDeps,
  seen: Instance,
  request: Request & { to?: string | undefined; acceptDataLoss: boolean },
): Promise<Operation> {
  return begin(broker, seen, "flip-site", request, async (instance) => {
    const proposal = await proposeFlip(broker, instance, request.to);
    approveFlip(proposal, request.acceptDataLoss);
    const resumes = proposal.sites.some(({ role }) => role === "leaving");
    return { type: "flip-site", to: proposal.to, acceptDataLoss: proposal.method === "forced", resumes };
  });
}
