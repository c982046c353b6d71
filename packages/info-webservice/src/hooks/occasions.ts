// When the hooks that tell of an event are due. Each fires once for each time that its event happens.
import { isSupported, type NodeEvent, type NodeState, termOf } from "../election/index.ts";

export type Occasion = { hook: "post_promotion" | "primary_isolated" } | { hook: "database_failure"; cause: string };

export interface Memory {
  /** The latest term in which this node has served. */
  servedTerm: number;
  /** It has served since it was last cut off. */
  wasServing: boolean;
  databaseFailed: boolean;
  seenAtMs: number;
  /** An agent that was held up has not watched PostgreSQL hang. */
  awakeSinceMs: number;
}

export interface Moment {
  before: NodeState;
  event: NodeEvent;
  after: NodeState;
  serves: boolean;
  nowMs: number;
}

export const NO_MEMORY: Memory = {
  servedTerm: 0,
  wasServing: false,
  databaseFailed: false,
  seenAtMs: 0,
  awakeSinceMs: 0,
};

/** One failed start may be PostgreSQL learning of the primary's limits. */
const FAILED_STARTS = 3;

export function findOccasions(memory: Memory, moment: Moment): { memory: Memory; occasions: Occasion[] } {
  const { before, event, after, serves, nowMs } = moment;
  const awakeSinceMs = nowMs - memory.seenAtMs > after.settings.leaseMs ? nowMs : memory.awakeSinceMs;
  const isPromoted = serves && termOf(after) !== memory.servedTerm;
  // A primary that thaws may hear of its successor before it has looked at its lease.
  const isIsolated = memory.wasServing && !serves && [before, after].some((state) => isCutOff(state, nowMs));
  const cause = memory.databaseFailed ? null : databaseFailure(moment, awakeSinceMs);
  const answers = event.kind === "postgres-observed" && event.observation.open;
  return {
    memory: {
      servedTerm: serves ? termOf(after) : memory.servedTerm,
      wasServing: serves || (memory.wasServing && !isIsolated && after.role.kind === "leader"),
      databaseFailed: cause !== null || (memory.databaseFailed && !answers),
      seenAtMs: nowMs,
      awakeSinceMs,
    },
    occasions: [
      ...(isPromoted ? [{ hook: "post_promotion" } as const] : []),
      ...(isIsolated ? [{ hook: "primary_isolated" } as const] : []),
      ...(cause === null ? [] : [{ hook: "database_failure", cause } as const]),
    ],
  };
}

function isCutOff(state: NodeState, nowMs: number): boolean {
  const { role } = state;
  return role.kind === "leader" && role.handover?.stage !== "leaving" && !isSupported(state, role, nowMs);
}

function databaseFailure({ before, event, after, nowMs }: Moment, awakeSinceMs: number): string | null {
  if (event.kind === "postgres-exited") {
    const counts = before.postgres?.observation?.open || (after.failures.start?.count ?? 0) >= FAILED_STARTS;
    return counts ? event.cause : null;
  }
  if (!after.postgres?.observation?.open || before.running?.task.kind === "stop") return null;
  const silentMs = nowMs - Math.max(after.postgres.observedAtMs, awakeSinceMs);
  return silentMs > after.settings.stallMs ? "PostgreSQL does not answer." : null;
}
