import { timelineAt } from "./rejoin.ts";
import type { NodeState, Postgres } from "./state.ts";
import type { Seal } from "./tasks.ts";
import { type Plan, wait } from "./tasks.ts";

/** Asking PostgreSQL is the cheaper way to measure it, so an election gives it this long to open. */
const AWAIT_OPENING_MS = 1000;
/** A standby that streams opens sooner than this, unless something keeps it closed. */
const USUAL_OPENING_MS = 2000;

/**
 * A standby that starts while its primary has a transaction of more than 64 subtransactions takes no queries until that
 * ends. It stores commits, votes and can be promoted all the same.
 */
export function streamsClosed({ postgres }: NodeState, nowMs: number): boolean {
  if (!postgres?.observation?.streaming || postgres.observation.open || postgres.streamTerm === null) return false;
  return nowMs - postgres.upstreamChangedAtMs >= USUAL_OPENING_MS;
}

/** A position without voters is taken again once PostgreSQL can be asked. */
export function needsSeal({ seal, observation }: Postgres): boolean {
  return !seal || (seal.voters === null && observation?.open === true);
}

/** Stop streaming, then measure. A position taken any sooner could grow after the vote that rests on it. */
export function planSeal(postgres: Postgres, cause: string, nowMs: number): Plan {
  if (postgres.streamTerm !== null) return { task: { kind: "detach" }, why: `${cause}: stopping replication.` };
  if (postgres.observation?.open) return { task: { kind: "measure" }, why: `${cause}: measuring the data.` };
  if (nowMs - postgres.upstreamChangedAtMs < AWAIT_OPENING_MS) return wait("PostgreSQL is starting.");
  if (postgres.hasFollowed) {
    // Only a query could show that its WAL receiver is gone.
    const why = `${cause}, and PostgreSQL takes no queries: restarting it, to be sure that it receives no WAL.`;
    return { task: { kind: "stop", gently: false }, why };
  }
  return { task: { kind: "measure" }, why: `${cause}, and PostgreSQL does not open yet: measuring its WAL.` };
}

/**
 * Promoted short of a fork that it has heard of, a node would record that fork as its own past. Diverged nodes would
 * then stream from it, and acknowledge commits that they cannot replay.
 */
export function planForgetting({ history, position, voters }: Seal): Plan | null {
  const timeline = timelineAt(history, position.lsn);
  if (voters === null || timeline === history.timeline) return null;
  const why = `Forgetting timeline ${history.timeline}, which this node's data never reached.`;
  return { task: { kind: "forget-timelines", after: timeline }, why };
}
