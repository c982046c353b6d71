// Commands that may take hours, and that a failover does not end.
import { setTimeout as sleep } from "node:timers/promises";
import { HowdahError } from "@howdah/contracts";
import type { ZodType } from "zod";
import { type Agents, callAgent, type NodeAddress } from "./agents.ts";
import { findPrimary } from "./primary.ts";

/** An agent answers within seconds, with null while the work runs. */
const POLL_TIMEOUT_MS = 30_000;
const ATTEMPTS = 5;
const PAUSE_MS = 500;

interface LongCommand<T> {
  path: string;
  body: { id: string };
  answer: ZodType<T>;
  signal: AbortSignal;
}

export async function awaitLongWork<T>(agents: Agents, work: LongCommand<T>): Promise<T> {
  for (;;) {
    const outcome = await onAnyPrimary(agents, { ...work, answer: work.answer.nullable(), timeoutMs: POLL_TIMEOUT_MS });
    if (outcome !== null) return outcome;
  }
}

export function onAnyPrimary<T>(agents: Agents, call: Parameters<typeof callAgent<T>>[2]): Promise<T> {
  return withAnyPrimary(agents, call.signal, (node) => callAgent(node, agents.password, call));
}

/** Starts over on the next primary when one is lost meanwhile. */
export async function withAnyPrimary<T>(
  agents: Agents,
  signal: AbortSignal | undefined,
  work: (primary: NodeAddress) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    signal?.throwIfAborted();
    const { node } = await findPrimary(agents);
    try {
      return await work(node);
    } catch (error) {
      signal?.throwIfAborted();
      if (attempt === ATTEMPTS || !(error instanceof HowdahError && error.kind === "unavailable")) throw error;
      await sleep(attempt * PAUSE_MS, null, { signal });
    }
  }
}
