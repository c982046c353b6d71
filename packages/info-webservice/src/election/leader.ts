import { guardObjection, isStoredByMajority, leadershipObjection } from "./guard.ts";
import { standbyObjection } from "./handover.ts";
import type { NodeId } from "./messages.ts";
import { heardPeers, otherMembers, reportOf, wantedVoters } from "./peers.ts";
import { formerPrimary, needsFence } from "./policy.ts";
import { type Leader, type NodeState, type Postgres, termOf } from "./state.ts";
import { type Plan, wait } from "./tasks.ts";

export function planLeader(state: NodeState, role: Leader, postgres: Postgres, nowMs: number): Plan {
  const term = termOf(state);
  const { voters, handover } = role;
  if (handover?.stage === "leaving")
    return { task: { kind: "stop", gently: true }, why: `Handing over to ${handover.to}.` };
  if (!role.history && !role.fenced && needsFence(state, role.grounds)) {
    const former = formerPrimary(state);
    return { task: { kind: "fence", former }, why: `Won term ${term}: fencing ${former ?? "the former primary"}.` };
  }
  if (!role.history)
    return { task: { kind: "promote", term, voters }, why: `Won term ${term}: promoting, still blocked.` };
  if (!role.marker) return { task: { kind: "mark", term, voters }, why: `Committing the marker of term ${term}.` };

  const objection = guardObjection(state, role, nowMs);
  if (objection && postgres.admitsApps) return { task: { kind: "admit", apps: false }, why: `Blocking. ${objection}` };
  if (!objection && !postgres.admitsApps) {
    return {
      task: { kind: "admit", apps: true },
      why: "Unblocking: a majority names this node and stores its commits.",
    };
  }
  if (lacksSlots(state, postgres)) return { task: { kind: "provide-slots", term }, why: "Renewing replication slots." };
  if (handover) return { task: { kind: "checkpoint" }, why: `Checkpointing, to hand over to ${handover.to}.` };
  if (!role.checkpointed && heardPeers(state, nowMs).some(({ report }) => report.needsCheckpoint)) {
    return { task: { kind: "checkpoint" }, why: "Checkpointing, so that a diverged node can rewind." };
  }
  const mayChangeVoters = role.marker.acknowledged && leadershipObjection(state, role, nowMs) === null;
  const resting = objection ? `Blocked. ${objection}` : `Serving as the primary of term ${term}.`;
  return (mayChangeVoters && planVoters(state, role, nowMs)) || wait(resting);
}

/** Moves the voters one node towards the manifest's. Majorities that differ by one node always overlap. */
function planVoters(state: NodeState, role: Leader, nowMs: number): Plan | null {
  const { self } = state.settings;
  const wanted = wantedVoters(state);
  const mark = (voters: NodeId[], why: string): Plan => ({ task: { kind: "mark", term: termOf(state), voters }, why });
  const isReady = (id: NodeId): boolean =>
    id === self || (standbyObjection(state, id, nowMs) === null && !reportOf(state, id, nowMs)?.secondary);
  const canCommit = (voters: NodeId[]): boolean => isStoredByMajority(state, voters, role.marker?.lsn ?? 0);

  for (const id of wanted.filter((id) => !role.voters.includes(id))) {
    const voters = [...role.voters, id];
    if (isReady(id) && canCommit(voters)) return mark(voters, `Making ${id} a voter: it has caught up.`);
  }
  for (const id of role.voters.filter((id) => id !== self && !wanted.includes(id))) {
    const voters = role.voters.filter((voter) => voter !== id);
    if (canCommit(voters)) return mark(voters, `Removing ${id} from the voters.`);
  }
  return null;
}

function lacksSlots(state: NodeState, { observation }: Postgres): boolean {
  const members = otherMembers(state);
  const slots = observation?.slots ?? members;
  return slots.length !== members.length || members.some((id) => !slots.includes(id));
}
