import { setTimeout as sleep } from "node:timers/promises";
import { errorCode, HowdahError } from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import * as z from "zod";
import type { NodeAddress } from "./agents.ts";
import { type Agents, callAgent, type Primary, readNodes, readStatus } from "./agents.ts";
import { describeCluster, nodeProblem, servingPrimary } from "./health.ts";

const FIND_TIMEOUT_MS = 8000;
const COMMAND_TIMEOUT_MS = 30_000;
/** The checkpoint that comes first may have much to write. */
const HANDOVER_TIMEOUT_MS = 600_000;
const ELECTION_TIMEOUT_MS = 120_000;
const FOLLOW_TIMEOUT_MS = 15_000;
const POLL_MS = 50;

/** One node's time as the primary. */
export interface PrimaryTerm {
  id: string;
  term: number;
}

/** Runs a command that may be repeated, on whichever node is the primary by then. */
export async function commandPrimary(agents: Agents, path: string, body: object): Promise<unknown> {
  let lastError: unknown;
  const attempt = async (): Promise<{ answer: unknown } | false> => {
    const { node } = await findPrimary(agents);
    try {
      const call = { path, body, answer: z.unknown(), timeoutMs: COMMAND_TIMEOUT_MS };
      return { answer: await callAgent(node, agents.password, call) };
    } catch (error) {
      if (!(error instanceof HowdahError && error.kind === "unavailable")) throw error;
      lastError = error;
      return false;
    }
  };
  const onTimeout = (): Promise<Error> => Promise.reject(lastError);
  return (await waitFor(attempt, { timeoutMs: FIND_TIMEOUT_MS, intervalMs: 100, onTimeout })).answer;
}

/**
 * Ends the term of `from`, by default the present one, and returns once a primary serves in a later one. Only that
 * term's primary is ever asked, so a repeat cannot switch over twice. With `to` null, it picks its successor; with its
 * own id, it restarts and is a candidate again. The election may still be won by another.
 */
export async function switchOver(
  agents: Agents,
  to: string | null,
  { from, signal }: { from?: PrimaryTerm; signal?: AbortSignal } = {},
): Promise<{ from: string; to: string }> {
  const ending = from ?? primaryTermOf(await findPrimary(agents));
  let isUnderWay = false;
  const advance = async (): Promise<string | null> => {
    const primary = await findPrimary(agents, isUnderWay ? { timeoutMs: ELECTION_TIMEOUT_MS } : {});
    const { id, term } = primaryTermOf(primary);
    if (term > ending.term) return id;
    signal?.throwIfAborted();
    if (term === ending.term) isUnderWay = await askToHandOver(agents, primary, to);
    return null;
  };
  const onTimeout = (): Error => new HowdahError("failed", "ClusterStuck", `${ending.id} did not hand over in time.`);
  const successor = await waitFor(advance, { timeoutMs: HANDOVER_TIMEOUT_MS, intervalMs: POLL_MS, signal, onTimeout });
  return { from: ending.id, to: successor };
}

/** Gives the nodes that answer some time to follow the primary, and says what is wrong with those that do not. */
export async function awaitFollowers(agents: Agents, signal: AbortSignal): Promise<string[]> {
  const deadlineMs = performance.now() + FOLLOW_TIMEOUT_MS;
  for (;;) {
    const readings = await readNodes(agents);
    const primary = servingPrimary(readings);
    const problems = readings.flatMap((reading) => (reading.status && nodeProblem(reading, primary)) ?? []);
    if (problems.length === 0 || performance.now() > deadlineMs) return problems;
    await sleep(POLL_MS, undefined, { signal });
  }
}

/** Takes the first node that says it serves, so that a frozen one delays nothing. */
export function findPrimary(agents: Agents, { timeoutMs = FIND_TIMEOUT_MS } = {}): Promise<Primary> {
  const ask = async (node: NodeAddress): Promise<Primary> => {
    const primary = servingPrimary([{ node, status: await readStatus(node, agents.password) }]);
    if (!primary) throw new Error("Not the primary.");
    return primary;
  };
  return waitFor(() => Promise.any(agents.nodes.map(ask)).catch(() => null), {
    timeoutMs,
    intervalMs: POLL_MS,
    onTimeout: async () => {
      const { problems } = describeCluster(await readNodes(agents), []);
      return new HowdahError("unavailable", "NoPrimary", problems.join(" ") || "No new primary was elected.");
    },
  });
}

export function primaryTermOf({ node, status }: Primary): PrimaryTerm {
  return { id: node.id, term: status.term ?? 0 };
}

/** Says whether a handover has begun, by this request or an earlier one. */
async function askToHandOver({ password }: Agents, { node }: Primary, to: string | null): Promise<boolean> {
  const call = { path: "/v1/switchover", body: { to }, answer: z.unknown(), timeoutMs: HANDOVER_TIMEOUT_MS };
  try {
    await callAgent(node, password, call);
    return true;
  } catch (error) {
    if (errorCode(error) === "SwitchoverRunning") return true;
    if (error instanceof HowdahError && error.kind === "unavailable") return false;
    throw error;
  }
}
