// The operator's orders go straight to the agents. So they need no deploy and no primary, and bring in no update.

import {
  DEFAULT_PRIORITY,
  describeError,
  describeHookRun,
  HowdahError,
  hasFailed,
  mergeOrders,
  type NodePolicy,
  nextRevision,
  type Orders,
} from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import { isMajority, possibleSuccessors } from "@howdah/quorum";
import * as z from "zod";
import { type Agents, callAgent, type NodeReading, readNodes } from "./agents.ts";
import { describeCluster, describeMissingMajority, servingPrimary, viewOf } from "./health.ts";
import { mayServe, policyOf } from "./policy.ts";

export interface Ordered {
  policy: NodePolicy;
  warnings: string[];
}

const ORDER_TIMEOUT_MS = 5000;
const SPREAD_TIMEOUT_MS = 2000;
/** A request has to be answered within a minute. */
const FAILOVER_TIMEOUT_MS = 40_000;

export async function setPaused(agents: Agents, value: boolean): Promise<Ordered> {
  const { readings, revision } = await readPolicy(agents);
  return deliver(agents, readings, { paused: { value, revision } });
}

/** `configured` is the manifest's, by index. */
export async function setPriority(
  agents: Agents,
  { id, value, configured }: { id: string; value: number | null; configured: number[] },
): Promise<Ordered> {
  const { readings, policy, revision } = await readPolicy(agents);
  const index = agents.nodes.find((node) => node.id === id)?.index ?? 0;
  if ((value ?? configured[index] ?? DEFAULT_PRIORITY) === 0) assertOthersCanServe(readings, policy, id);
  return deliver(agents, readings, { priorities: { [id]: { value, revision } } });
}

/** The ids of the nodes that have not taken an order. */
export interface Untold {
  silent: string[];
  /** Their agents answer, but drop what they do not know. */
  outdated: string[];
}

/** For orders that hold whichever nodes have them. */
export async function spreadOrders({ nodes, password }: Agents, orders: Orders): Promise<Untold> {
  const call = { path: "/v1/orders", body: orders, answer: z.unknown(), timeoutMs: SPREAD_TIMEOUT_MS };
  const untold: Untold = { silent: [], outdated: [] };
  const outcomes = await Promise.allSettled(nodes.map((node) => callAgent(node, password, call)));
  for (const [index, { id }] of nodes.entries()) {
    const outcome = outcomes[index];
    if (outcome?.status !== "fulfilled") untold.silent.push(id);
    else if (outcome.value === null) untold.outdated.push(id);
  }
  return untold;
}

/** Lets the nodes hold the election that their policy withholds. It is an ordinary one, so it loses no write. */
export async function failOver(agents: Agents): Promise<string> {
  const { readings } = await readPolicy(agents);
  const primary = servingPrimary(readings);
  if (primary) throw refusal(`${primary.node.id} serves as the primary.`, 'To move it, run "howdah switchover".');
  const missing = describeMissingMajority(describeCluster(readings, []).nodes);
  if (missing) throw refusal("No primary can be elected.", missing);
  await tellAll(agents, readings, "/v1/failover", {});
  return waitFor(() => winnerSince(agents, readings), {
    timeoutMs: FAILOVER_TIMEOUT_MS,
    intervalMs: 100,
    onTimeout: async () => {
      const { problems } = describeCluster(await readNodes(agents), []);
      return new HowdahError("unavailable", "NoPrimary", `The election has not ended yet. ${problems.join(" ")}`);
    },
  });
}

/** Null while there is none. Throws once a fence has failed, since waiting for the next try could take long. */
async function winnerSince(agents: Agents, before: NodeReading[]): Promise<string | null> {
  const answering = before.filter(({ status }) => status);
  const readings = await readNodes({ ...agents, nodes: answering.map(({ node }) => node) });
  const primary = servingPrimary(readings);
  if (primary) return primary.node.id;
  const termBefore = Math.max(...answering.map(({ status }) => status?.term ?? 0));
  for (const { node, status } of readings) {
    const fence = status?.hooks?.find((run) => run.hook === "fence" && run.term > termBefore && hasFailed(run));
    if (!fence) continue;
    throw new HowdahError("refused", "FenceFailed", `${node.id} was not promoted. ${describeHookRun(fence)}`, {
      hint: '"howdah hooks" shows what it printed. The nodes go on trying for half a minute.',
    });
  }
  return null;
}

async function readPolicy(agents: Agents): Promise<{ readings: NodeReading[]; policy: NodePolicy; revision: number }> {
  const readings = await readNodes(agents);
  const outdated = readings.find(({ status }) => status && !status.policy);
  if (outdated) throw refusal(`The agent of ${outdated.node.id} is too old for this.`, "Update the instance first.");
  const policy = policyOf(readings);
  if (!policy) {
    throw new HowdahError("unavailable", "NodeUnreachable", "No node answers, so nothing was changed.", {
      hint: 'Start one with "howdah node start", and try again.',
    });
  }
  const known = readings.map(({ status }) => status?.policy?.orders ?? {}).reduce(mergeOrders);
  return { readings, policy, revision: nextRevision(known, Date.now()) };
}

function assertOthersCanServe(readings: NodeReading[], policy: NodePolicy, id: string): void {
  // A node of a secondary site is judged among that site's, which a flip would make the voters.
  const voters = votersOf(readings);
  const fellows = voters.includes(id)
    ? voters
    : readings.map(({ node }) => node.id).filter((each) => !voters.includes(each));
  const others = fellows.filter((other) => other !== id && mayServe(policy, other));
  if (others.length === 0) {
    throw refusal(
      `${id} is the only node that may serve as the primary of its site.`,
      "Raise another node's priority first.",
    );
  }
  const successors = possibleSuccessors(viewOf(readings));
  if (servingPrimary(readings)?.node.id === id && !others.some((other) => successors.includes(other))) {
    const cause = `${id} is the primary, and no node that may serve is caught up to take over.`;
    throw refusal(cause, `Bring ${others.join(" or ")} back first.`);
  }
}

async function deliver(agents: Agents, before: NodeReading[], orders: Orders): Promise<Ordered> {
  const told = await tellAll(agents, before, "/v1/orders", orders);
  const missed = agents.nodes.map(({ id }) => id).filter((id) => !told.includes(id));
  const policy = policyOf(await readNodes({ ...agents, nodes: agents.nodes.filter(({ id }) => told.includes(id)) }));
  if (!policy) throw new HowdahError("unavailable", "NodeUnreachable", "The nodes stopped answering. Try again.");
  const voters = votersOf(before);
  const hasMajority = isMajority(voters, (id) => told.includes(id));
  const caveat = hasMajority ? "" : " Until a majority has, the others may act without it.";
  const warning = `${missed.join(", ")} did not take the order, and will learn it from the other nodes.${caveat}`;
  return { policy, warnings: missed.length > 0 ? [warning] : [] };
}

/** Gives the nodes that have obeyed. Throws when none has. */
async function tellAll({ password }: Agents, readings: NodeReading[], path: string, body: object): Promise<string[]> {
  const call = { path, body, answer: z.unknown(), timeoutMs: ORDER_TIMEOUT_MS };
  const answering = readings.filter(({ status }) => status);
  const outcomes = await Promise.allSettled(
    answering.map(({ node }) => callAgent(node, password, call).then(() => node.id)),
  );
  const told = outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? [outcome.value] : []));
  if (told.length > 0) return told;
  const causes = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [describeError(outcome.reason)] : []));
  throw new HowdahError("unavailable", "NodeUnreachable", `No node has confirmed it. ${causes.join(" ")}`, {
    hint: 'It may hold all the same: see "howdah status".',
  });
}

function votersOf(readings: NodeReading[]): string[] {
  const members = readings.find(({ status }) => status)?.status?.members ?? [];
  return members.filter(({ voter }) => voter).map(({ id }) => id);
}

function refusal(cause: string, hint: string): HowdahError {
  return new HowdahError("refused", "PolicyRefused", cause, { hint });
}
