import { grantsPreVote, positionOf } from "./election.ts";
import { needsCheckpoint } from "./follower.ts";
import { isServing, isSupported } from "./guard.ts";
import type { Lead, Message, NodeId, Report } from "./messages.ts";
import { otherMembers } from "./peers.ts";
import { ownFitness } from "./policy.ts";
import { newestTerm } from "./rejoin.ts";
import { streamsClosed } from "./seal.ts";
import { isSecondary } from "./sites.ts";
import type { Leader, NodeState } from "./state.ts";

export interface Outgoing {
  to: NodeId;
  message: Message;
}

/** A heartbeat that is nearly due goes out with whatever woke the node. So nodes fall into step, and wake less often. */
const EARLY = 0.7;

export function heartbeatMs({ settings }: NodeState): number {
  return settings.leaseMs / 5;
}

/** Tells everyone at each change and each heartbeat; otherwise only `answer`, a peer that is getting in touch. */
export function gossip(
  state: NodeState,
  answer: NodeId | null,
  nowMs: number,
): { state: NodeState; sends: Outgoing[] } {
  const report = composeReport(state, nowMs);
  const text = JSON.stringify(report);
  const isDue = text !== state.sent.report || nowMs - state.sent.atMs >= EARLY * heartbeatMs(state);
  const recipients = otherMembers(state).filter((id) => isDue || id === answer);
  if (recipients.length === 0) return { state, sends: [] };

  const sequence = state.sent.sequence + 1;
  const stamp = { boot: state.boot.boot, atMs: nowMs };
  const lsn = report.lead?.serving && state.settings.members[0]?.site ? state.postgres?.observation?.lsn : null;
  const sends = recipients.map((to) => ({
    to,
    message: {
      from: state.settings.self,
      sequence,
      stamp,
      echo: state.peers[to]?.stamp ?? null,
      report,
      ...(lsn && { lsn }),
    },
  }));
  return { state: { ...state, sent: { report: text, atMs: isDue ? nowMs : state.sent.atMs, sequence } }, sends };
}

function composeReport(state: NodeState, nowMs: number): Report {
  const { role, postgres } = state;
  return {
    vote: state.vote,
    handpicked: state.forcedLeader,
    dataTerm: state.lineage && newestTerm(state.lineage),
    open: postgres?.observation?.open === true || !!postgres?.seal?.voters || streamsClosed(state, nowMs),
    seeksLeader: grantsPreVote(state, nowMs),
    position: positionOf(state),
    standing: role.kind === "candidate",
    lead: role.kind === "leader" ? composeLead(state, role, nowMs) : null,
    successor: role.kind === "follower" ? (role.successor?.id ?? null) : null,
    needsCheckpoint: needsCheckpoint(state, nowMs),
    ...ownFitness(state),
    orders: state.orders,
    secondary: isSecondary(state, state.settings.self),
  };
}

function composeLead(state: NodeState, role: Leader, nowMs: number): Lead {
  return {
    branch: role.history && state.lineage && { history: role.history, lineage: state.lineage },
    supported: isSupported(state, role, nowMs),
    serving: isServing(state, nowMs),
    checkpointed: role.checkpointed,
  };
}
