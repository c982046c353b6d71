// Which node becomes a candidate first. This only spares the cluster split votes and needless rewinds: no safety rests on it.

import { isMajority } from "@howdah/quorum";
import type { NodeId, Position } from "./messages.ts";
import { comparePositions } from "./messages.ts";
import { heardPeers, knownVoters, reportOf } from "./peers.ts";
import { compareFitness, groundsOf, holdOnFailover, mayServe, ownFitness } from "./policy.ts";
import type { NodeState } from "./state.ts";
import type { Seal } from "./tasks.ts";

const TURN_MS = 400;
const AWAIT_MEASURING_MS = 200;
const AWAIT_COLD_START_MS = 1500;

/** How long an electable node holds back. The best placed becomes a candidate at once, and each other a turn later. */
export function patienceMs(state: NodeState, seal: Seal, nowMs: number): number {
  const { self, silenceMs } = state.settings;
  const heard = heardPeers(state, nowMs);
  const named = state.role.kind === "follower" ? state.role.successor?.id : undefined;
  const successor = named ?? heard.find(({ report }) => report.successor)?.report.successor;
  if (successor === self) return 0;
  const heir = heard.find(({ id }) => id === successor)?.report;
  if (heir && !(heir.position && comparePositions(heir.position, seal.position) < 0)) return silenceMs;
  if (holdOnFailover(state) !== null && groundsOf(state, nowMs) === "incumbent") return 0;

  const others = knownVoters(state).filter((id) => id !== self);
  const ahead = others.filter((id) => goesFirst(state, id, seal.position, nowMs));
  const unmeasured = others.map((id) => reportOf(state, id, nowMs)).filter((report) => !report?.position);
  const coldStartMs = !state.hasMetLeader && unmeasured.length > 0 ? AWAIT_COLD_START_MS : 0;
  const measuring = unmeasured.filter((report) => report?.open && !report.lead);
  const awaitsBetter = measuring.some((report) => report && compareFitness(report, ownFitness(state)) > 0);
  const measuringMs = awaitsBetter ? 2 * TURN_MS : measuring.length > 0 ? AWAIT_MEASURING_MS : 0;
  // A node that may serve, even one that is still starting, spares the cluster a fence, and a primary that only hands over.
  const rivals = [...unmeasured, ...ahead.map((id) => reportOf(state, id, nowMs))];
  const awaitsServer = !mayServe(state) && rivals.some((report) => report?.priority && report.dataTerm !== null);
  return ahead.length * TURN_MS + Math.max(coldStartMs, measuringMs, awaitsServer ? silenceMs : 0);
}

/** Among those that could win, the fitter goes first, then the further, then the earlier in the list. */
function goesFirst(state: NodeState, rival: NodeId, own: Position, nowMs: number): boolean {
  const { self } = state.settings;
  const voters = knownVoters(state);
  const report = reportOf(state, rival, nowMs);
  const position = report?.seeksLeader && report.position;
  if (!report || !position) return false;
  const wouldVote = (id: NodeId): boolean => {
    const theirs = id === self ? own : reportOf(state, id, nowMs)?.position;
    return !!theirs && comparePositions(position, theirs) >= 0;
  };
  if (!isMajority(voters, wouldVote)) return false;
  const order = compareFitness(report, ownFitness(state)) || comparePositions(position, own);
  return order === 0 ? !voters.includes(self) || voters.indexOf(rival) < voters.indexOf(self) : order > 0;
}
