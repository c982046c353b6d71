import { timelineAt } from "./rejoin.ts";
import type { Postgres, Seal } from "./state.ts";
import { type Plan, wait } from "./tasks.ts";

/** A standby that replays a transaction with many subtransactions does not open until a primary ends it. */
const AWAIT_OPENING_MS = 2000;

/** A position that was read from the WAL alone is taken again once PostgreSQL can be asked. */
export function needsSeal({ seal, observation }: Postgres): boolean {
  return !seal || (seal.voters === null && observation?.open === true);
}

/** Stop streaming, then measure. A position taken any sooner could grow after the vote that rests on it. */
export function planSeal(postgres: Postgres, cause: string, nowMs: number): Plan {
  if (postgres.streamTerm !== null) return { task: { kind: "detach" }, why: `${cause}: stopping replication.` };
  if (postgres.observation?.open) return { task: { kind: "measure" }, why: `${cause}: measuring the data.` };
  if (nowMs - postgres.startedAtMs < AWAIT_OPENING_MS) return wait("PostgreSQL is starting.");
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
