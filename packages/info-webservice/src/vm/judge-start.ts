// BOSH starts one node, and waits for its post-start before it touches the next. A node that waited for a quorum
// would wait for ever in a first deploy, a scale-up or a cold start, so it waits only for what can come to pass.

import { type AgentStatus, isHopeless } from "@howdah/contracts";
import { canElect, fitnessOf, isAtLeast } from "@howdah/quorum";
import { clusterOf, meantToVote, ownStatus, primaryOf, type View } from "./view.ts";

export interface StartVerdict {
  step: "done" | "wait" | "fail";
  why: string;
}

export function judgeStart(view: View, { mustVote }: { mustVote: boolean }): StartVerdict {
  const own = ownStatus(view);
  if (!own) return { step: "wait", why: "Its agent does not answer." };
  if (own.router?.is_up === false) return { step: "wait", why: own.problems?.join(" ") ?? "" };
  if (own.held) return { step: "done", why: own.activity };
  const { failure } = own;
  if (failure && isHopeless(failure)) return { step: "fail", why: failure.cause };
  const primary = primaryOf(view);
  if (primary && isAtLeast(fitnessOf(own, primary), "replicating")) {
    const awaitsVote = mustVote && meantToVote(view).includes(own.id) && !primary.voters?.includes(own.id);
    if (awaitsVote) return { step: "wait", why: "It is not a voter yet." };
    return { step: "done", why: own.activity };
  }
  const absent = [...view.nodes].filter(([, status]) => !knows(status, own.id)).map(([id]) => id);
  if (absent.length > 0 && needsOthers(view, own, primary)) {
    return { step: "done", why: `It carries on by itself once ${absent.join(", ")} can take part.` };
  }
  return { step: "wait", why: own.activity };
}

function knows(status: AgentStatus | null, id: string): boolean {
  return !status?.held && (status?.members?.some((member) => member.id === id) ?? false);
}

function needsOthers(view: View, own: AgentStatus, primary: AgentStatus | null): boolean {
  // A node without a vote on its disk must hear from every other.
  if (own.term === null) return true;
  // Even without a majority, settings with which PostgreSQL does not start should stop the deploy at this node.
  return !primary && !canElect(clusterOf(view)) && (!own.has_data || own.lsn !== null);
}
