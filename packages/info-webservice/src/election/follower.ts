import { electionIsOn, grantsPreVote, planElection, positionOf } from "./election.ts";
import { canStandAside } from "./handover.ts";
import { planLostVote } from "./lost-vote.ts";
import { type HeardLeader, leaderInSight, names, otherMembers, reportOf, wantedVoters } from "./peers.ts";
import { chooseRejoin, newestTerm } from "./rejoin.ts";
import { needsSeal, planForgetting, planSeal, streamsClosed } from "./seal.ts";
import { isInStaleEpoch, planNewEpoch, planPreserving, planSittingOut, sitsOut } from "./sites.ts";
import type { Follower, NodeState, Postgres } from "./state.ts";
import { type Plan, type Source, wait } from "./tasks.ts";

const FAILURES_BEFORE_CLONE = 4;

export function planFollower(state: NodeState, role: Follower, nowMs: number): Plan {
  const { postgres } = state;
  if (postgres?.writable)
    return { task: { kind: "stop", gently: false }, why: "Stepping down: no longer the primary." };
  if (postgres?.spoiled)
    return { task: { kind: "stop", gently: false }, why: "Restarting PostgreSQL after a failure." };
  if (postgres?.observation?.replayPaused) {
    return { task: { kind: "stop", gently: true }, why: "Restarting PostgreSQL to match the primary's higher limits." };
  }
  if (state.vote && isInStaleEpoch(state, nowMs)) return planNewEpoch(state, nowMs);
  const forgetting = postgres?.seal && planForgetting(postgres.seal);
  if (forgetting) return forgetting;
  const leader = electionIsOn(state, nowMs) ? null : leaderInSight(state, nowMs);
  if (state.lineage && !postgres && !(leader && state.vote && cannotStart(state, leader.term))) {
    if (canStandAside(state, role, nowMs)) return wait(`Letting ${role.successor?.id} take over first.`);
    return { task: { kind: "start" }, why: "Starting PostgreSQL as a standby." };
  }
  if (!state.vote) return planLostVote(state, nowMs);
  if (leader) {
    const plan = planFollowing(state, leader, nowMs);
    const discardsWal = plan.task?.kind === "clone" || plan.task?.kind === "rewind";
    return (discardsWal && planPreserving(state, leader.term, nowMs)) || plan;
  }
  return postgres ? planLeaderless(state, role, postgres, nowMs) : planEmpty(state, role, nowMs);
}

/** Whether the data has diverged from the leader's, and a rewind waits for the leader's checkpoint. */
export function needsCheckpoint(state: NodeState, nowMs: number): boolean {
  const leader = leaderInSight(state, nowMs);
  const seal = state.postgres?.seal;
  if (!leader?.lead.branch || leader.lead.checkpointed || !seal || !state.lineage) return false;
  const own = { lineage: state.lineage, history: seal.history, lsn: seal.position.lsn };
  return chooseRejoin(own, leader.lead.branch) === "rewind";
}

function planLeaderless(state: NodeState, role: Follower, postgres: Postgres, nowMs: number): Plan {
  if (sitsOut(state, nowMs)) return planSittingOut(postgres, nowMs);
  if (!grantsPreVote(state, nowMs)) return wait(`Waiting for ${state.vote?.upstream} to take over.`);
  if (postgres.observation?.streaming && postgres.streamTerm !== null && !electionIsOn(state, nowMs)) {
    return wait("The primary's agent is silent, but a majority does not miss it: no election.");
  }
  if (!postgres.seal || needsSeal(postgres)) return planSeal(postgres, "There is no primary", nowMs);
  return planElection(state, role, postgres.seal.position, nowMs);
}

function planEmpty(state: NodeState, role: Follower, nowMs: number): Plan {
  const { self, bootstrapNode } = state.settings;
  const position = positionOf(state);
  if (!position) return wait("This node has no data, so it cannot vote: waiting for a primary to clone.");
  if (bootstrapNode === self && otherMembers(state).every((id) => reportOf(state, id, nowMs)?.dataTerm === null)) {
    return { task: { kind: "initialize", voters: wantedVoters(state) }, why: "Running initdb: every node is empty." };
  }
  return grantsPreVote(state, nowMs)
    ? planElection(state, role, position, nowMs)
    : wait("Waiting for the first primary.");
}

function planFollowing(state: NodeState, leader: HeardLeader, nowMs: number): Plan {
  const { postgres, lineage } = state;
  const { id, term, lead } = leader;
  if (postgres && postgres.streamTerm !== null && postgres.streamTerm !== term)
    return planSeal(postgres, "The term is over", nowMs);
  // A vote that failed may be on the disk all the same. It would come to light after a restart, so it is written over.
  if (!names(state, id, term) || state.failures.promise) {
    const why = `Naming ${id}, the primary of term ${term}.`;
    return { task: { kind: "promise", vote: { term, upstream: id }, purpose: "follow" }, why };
  }
  if (!lead.branch) return wait(`Waiting for ${id} to be promoted.`);

  const source: Source = { id, term, branch: lead.branch };
  const clone = (cause: string): Plan => ({ task: { kind: "clone", source }, why: `Cloning ${id}: ${cause}.` });
  const follow: Plan = { task: { kind: "follow", source }, why: `Following ${id} in term ${term}.` };
  if (!lineage) return clone("this node has no data");
  if (!postgres) return clone("PostgreSQL does not start on this data");
  if (state.repairs.needsClone === term && !postgres.observation?.streaming) return clone("an earlier repair failed");
  if (postgres.streamTerm === term) {
    if (isStuck(state, postgres, nowMs)) return clone("this node cannot catch up");
    if (!streamsClosed(state, nowMs)) return planStreaming(postgres, leader);
    return wait(`Streaming from ${id} in term ${term}, but not open for reads.`);
  }
  // Data that has followed this term before was checked then.
  if (newestTerm(lineage) === term) return follow;
  if (!postgres.seal) {
    const isUnreadable = (state.failures.measure?.count ?? 0) >= FAILURES_BEFORE_CLONE;
    return isUnreadable ? clone("this node's WAL cannot be read") : planSeal(postgres, `Joining term ${term}`, nowMs);
  }

  const method = chooseRejoin(
    { lineage, history: postgres.seal.history, lsn: postgres.seal.position.lsn },
    lead.branch,
  );
  if (method === "stream") return follow;
  if (method === "clone") return clone("this node's timeline cannot be reconciled with the primary's");
  if (state.repairs.rewound === term) {
    const failure = state.failures.rewind?.cause.replace(/\.$/, "");
    return clone(failure ? `the rewind failed: ${failure}` : "a rewind did not help");
  }
  if (!lead.checkpointed) return wait(`This node has diverged: waiting for ${id} to checkpoint, to rewind from it.`);
  return { task: { kind: "rewind", source }, why: `Rewinding: this node holds WAL that ${id} does not.` };
}

function planStreaming(postgres: Postgres, { id, term, lead }: HeardLeader): Plan {
  if (!postgres.observation?.open || !postgres.observation.streaming) return wait(`Connecting to ${id}.`);
  if (!postgres.admitsApps && lead.serving) return { task: { kind: "admit", apps: true }, why: "Opening for reads." };
  return wait(`Streaming from ${id} in term ${term}.`);
}

function isStuck({ settings }: NodeState, postgres: Postgres, nowMs: number): boolean {
  // Only what was seen counts: an agent that was held up has not watched anything fail.
  return Math.min(nowMs, postgres.observedAtMs) - postgres.progressAtMs > settings.stallMs;
}

/** Once in each term only: if a clone does not start either, the fault is not in the data. */
function cannotStart(state: NodeState, term: number): boolean {
  return (state.failures.start?.count ?? 0) >= FAILURES_BEFORE_CLONE && state.repairs.cloned !== term;
}
