// Two sites. A flip with both of them up is only a change of voters. A forced one begins an epoch: its terms outrank all
// earlier ones, and a node takes part in elections only in the epoch that its own settings name. So the site that was
// left behind can neither win nor disturb an election, and once it has heard of the flip it holds none of its own.

import { TERMS_PER_EPOCH } from "@howdah/contracts";
import { isMajority } from "@howdah/quorum";
import type { NodeId } from "./messages.ts";
import { comparePositions } from "./messages.ts";
import { highestKnownTerm, reportOf, votersInEpoch } from "./peers.ts";
import { newestTerm } from "./rejoin.ts";
import { needsSeal, planSeal } from "./seal.ts";
import { type NodeState, type Postgres, termOf } from "./state.ts";
import { type Plan, type Seal, wait } from "./tasks.ts";

export function isSecondary({ settings }: NodeState, id: NodeId): boolean {
  return settings.members.some((member) => member.id === id && member.secondary);
}

/** It follows whoever leads, and is neither a voter nor a candidate. */
export function sitsOut(state: NodeState, nowMs: number): boolean {
  return isSecondary(state, state.settings.self) || newestEpoch(state, nowMs) > (state.settings.epoch?.number ?? 0);
}

/** Its term belongs to an epoch that is over, so it may neither lead nor be a candidate in it. */
export function isInStaleEpoch(state: NodeState, nowMs: number): boolean {
  return newestEpoch(state, nowMs) > epochOf(termOf(state));
}

/** The promise puts the news on the disk, where it outlasts a reboot with old settings. */
export function planNewEpoch(state: NodeState, nowMs: number): Plan {
  const vote = { term: newestEpoch(state, nowMs) * TERMS_PER_EPOCH, upstream: null };
  const why = `The sites were flipped by force: giving up every term before ${vote.term}.`;
  return { task: { kind: "promise", vote, purpose: "learn" }, why };
}

/**
 * Invariant: no write that a forced flip has lost is destroyed before there is a copy of it. The flip may never have
 * reached this node, so the node copies its own data before its first rewind or clone in the new epoch.
 */
export function planPreserving(state: NodeState, leaderTerm: number, nowMs: number): Plan | null {
  const { settings, lineage, preservedEpoch } = state;
  const epoch = Math.min(epochOf(leaderTerm), newestEpoch(state, nowMs));
  if (!lineage || epoch <= Math.max(preservedEpoch, epochOf(newestTerm(lineage)))) return null;
  const known = settings.epoch?.number === epoch ? settings.epoch : null;
  if (known?.lost_writes_handled || known?.founders.includes(settings.self)) return null;
  const why = "Copying the data aside: it may hold writes that a forced flip of the sites has lost.";
  return { task: { kind: "preserve", epoch }, why };
}

/** It is measured, so that the operator sees what a flip would start from. */
export function planSittingOut(postgres: Postgres, nowMs: number): Plan {
  const isStreaming = postgres.observation?.streaming && postgres.streamTerm !== null;
  if (!isStreaming && needsSeal(postgres)) return planSeal(postgres, "There is no primary", nowMs);
  return wait("This node is in the secondary site, so it does not vote: waiting for a primary.");
}

/** Why this node must not be a candidate yet; null when it may. */
export function siteObjection(state: NodeState, seal: Seal, nowMs: number): string | null {
  if (!knowsOfAnyFlip(state, nowMs)) {
    return "Waiting to hear from a majority of the other site, which may have taken over while this node was down.";
  }
  const further = furtherFounder(state, seal, nowMs);
  return further ? `Letting ${further} go first: it may hold writes that the flip would otherwise lose.` : null;
}

/** A forced flip needs a majority of its site, so any majority of that site has a node that would tell of it. */
function knowsOfAnyFlip(state: NodeState, nowMs: number): boolean {
  const { members, self, areCurrent } = state.settings;
  if (areCurrent || state.hasMetLeader) return true;
  const own = members.find(({ id }) => id === self)?.site;
  const others = members.filter(({ site }) => site !== own).map(({ id }) => id);
  return others.length === 0 || isMajority(others, (id) => !!reportOf(state, id, nowMs)?.vote);
}

/** No write is sure to be on a majority of the founders, so the furthest that can be promoted has to win. */
function furtherFounder(state: NodeState, { position }: Seal, nowMs: number): NodeId | undefined {
  return votersInEpoch(state, position.term, []).find((id) => {
    const report = reportOf(state, id, nowMs);
    return report?.open && (!report.position || comparePositions(report.position, position) > 0);
  });
}

/** 0 for a cluster that never had a second site, however high its terms go. */
function newestEpoch(state: NodeState, nowMs: number): number {
  const { epoch, members } = state.settings;
  return epoch || members[0]?.site ? epochOf(highestKnownTerm(state, nowMs)) : 0;
}

function epochOf(term: number): number {
  return Math.floor(term / TERMS_PER_EPOCH);
}
