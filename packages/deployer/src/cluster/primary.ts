import { HowdahError } from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import { z } from "zod";
import type { NodeAddress } from "../directors/director.ts";
import { type Agents, callAgent, readNodes, readStatus } from "./agents.ts";
import { describeCluster, type Primary, servingPrimary } from "./health.ts";

const FIND_TIMEOUT_MS = 8000;
const COMMAND_TIMEOUT_MS = 30_000;
/** The checkpoint that comes first may have much to write. */
const SWITCHOVER_TIMEOUT_MS = 600_000;

/** Runs a command that may be repeated, on whichever node is the primary by then. */
export async function commandPrimary(agents: Agents, path: string, body: object): Promise<void> {
  let lastError: unknown;
  const attempt = async (): Promise<boolean> => {
    const { node } = await findPrimary(agents);
    try {
      await callAgent(node, agents.password, { path, body, answer: z.unknown(), timeoutMs: COMMAND_TIMEOUT_MS });
      return true;
    } catch (error) {
      if (!(error instanceof HowdahError && error.kind === "unavailable")) throw error;
      lastError = error;
      return false;
    }
  };
  await waitFor(attempt, { timeoutMs: FIND_TIMEOUT_MS, intervalMs: 100, onTimeout: () => Promise.reject(lastError) });
}

/** Returns once a primary serves in a new term. With `to` null, the primary picks its successor. */
export async function switchOver(agents: Agents, to: string | null): Promise<{ from: string; to: string }> {
  const before = await findPrimary(agents);
  const call = { path: "/v1/switchover", body: { to }, answer: z.object({ to: z.string() }) };
  const asked = await callAgent(before.node, agents.password, { ...call, timeoutMs: SWITCHOVER_TIMEOUT_MS });
  const after = await findPrimary(agents, { aboveTerm: before.status.term ?? 0, timeoutMs: 120_000 });
  if (to !== null && to !== before.node.id && after.node.id !== asked.to) {
    throw new HowdahError("failed", "OtherSuccessor", `${after.node.id} became the primary instead of ${asked.to}.`, {
      hint: `${asked.to} failed or fell behind during the switchover. No write was lost.`,
    });
  }
  return { from: before.node.id, to: after.node.id };
}

/** Takes the first node that says it serves, so that a frozen one delays nothing. */
export function findPrimary(agents: Agents, { aboveTerm = 0, timeoutMs = FIND_TIMEOUT_MS } = {}): Promise<Primary> {
  const ask = async (node: NodeAddress): Promise<Primary> => {
    const primary = servingPrimary([{ node, status: await readStatus(node, agents.password) }]);
    if (!primary || (primary.status.term ?? 0) <= aboveTerm) throw new Error("Not the primary.");
    return primary;
  };
  return waitFor(() => Promise.any(agents.nodes.map(ask)).catch(() => null), {
    timeoutMs,
    intervalMs: 50,
    onTimeout: async () => {
      const { problems } = describeCluster(await readNodes(agents), []);
      return new HowdahError("unavailable", "NoPrimary", problems.join(" ") || "No new primary was elected.");
    },
  });
}
