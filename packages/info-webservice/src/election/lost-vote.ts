// A node with no term on its disk is new, was wiped, or had its locks reset by an operator.
import { isMajority } from "@howdah/quorum";
import type { NodeId } from "./messages.ts";
import { highestKnownTerm, leaderInSight, reportOf, silentMembers, wantedVoters } from "./peers.ts";
import { needsSeal, planSeal } from "./seal.ts";
import type { NodeState } from "./state.ts";
import { type Plan, wait } from "./tasks.ts";

/** A recovery skips to the next multiple of this, above any term that a node now out of reach may have promised. */
const RECOVERY_TERM_STEP = 1000;

export function planLostVote(state: NodeState, nowMs: number): Plan {
  const leader = leaderInSight(state, nowMs);
  if (leader && leader.id === state.forcedLeader) {
    const vote = { term: leader.term, upstream: leader.id };
    return {
      task: { kind: "promise", vote, purpose: "follow" },
      why: `Following ${leader.id}, as the operator chose.`,
    };
  }
  // A lock written by hand on a minority of nodes gives way to the primary that the majority has.
  if (state.forcedLeader !== null && !leader?.lead.serving) return planForcedLeader(state, state.forcedLeader, nowMs);

  const silent = silentMembers(state, nowMs);
  if (silent.length > 0) {
    return wait(
      `This node may have forgotten a vote, so it must hear from every other node. Start ${silent.join(", ")}.`,
    );
  }
  const vote = { term: highestKnownTerm(state, nowMs), upstream: null };
  return { task: { kind: "promise", vote, purpose: "learn" }, why: `Learned term ${vote.term} from every other node.` };
}

function planForcedLeader(state: NodeState, chosen: NodeId, nowMs: number): Plan {
  const { self } = state.settings;
  if (chosen !== self) return wait(`upstream_node.lock was written by hand: waiting for ${chosen} to take over.`);
  if (!state.lineage) return wait("upstream_node.lock names this node, but it has no data. Name one that has.");
  if (!state.postgres) return wait("PostgreSQL is starting.");
  if (needsSeal(state.postgres)) return planSeal(state.postgres, "The operator chose this node", nowMs);
  if (!isMajority(wantedVoters(state), (id) => id === self || reportOf(state, id, nowMs)?.handpicked === self)) {
    return wait("upstream_node.lock was written by hand: waiting for a majority of nodes to hold the same.");
  }
  const term = (Math.floor(highestKnownTerm(state, nowMs) / RECOVERY_TERM_STEP) + 1) * RECOVERY_TERM_STEP;
  const why = `Taking over in term ${term}: the operator named this node on a majority.`;
  return { task: { kind: "promise", vote: { term, upstream: self }, purpose: "take-over" }, why };
}
