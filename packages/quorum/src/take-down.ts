// May this node go down? Rolling updates, node commands and the BOSH drain script all ask here.
//
// Invariant: if a majority of the voters can commit, a majority of them still can without the node. When the node is
// the primary, that majority is caught up too, so the switchover does not wait for a standby to replay its WAL.
import { type ClusterView, canElect, type Fitness, isAtLeast, nodesAtLeast } from "./cluster-view.ts";
import { majorityOf } from "./majority.ts";

export type TakeDownVerdict =
  | { step: "go"; why: string }
  | { step: "switch-over"; why: string }
  /** `unfit` has the voters whose return would end the wait. */
  | { step: "wait"; why: string; unfit: string[] };

/**
 * Without a primary the node may be needed in an election, so the verdict is to wait. The caller ends that with
 * `electionIsOverdue`: the nodes of a cluster that stays broken must be free to be repaired.
 */
export function judgeTakeDown(
  view: ClusterView,
  id: string,
  { electionIsOverdue }: { electionIsOverdue: boolean },
): TakeDownVerdict {
  const { fitness, voters } = view;
  const own = fitness.get(id) ?? "down";
  if (own === "down") return { step: "go", why: "It is down already, or has no data." };
  if (nodesAtLeast(view, "primary").length === 0) {
    if (voters?.length === 1 || electionIsOverdue || !canElect(view)) return { step: "go", why: "No primary serves." };
    return { step: "wait", why: "An election may need it.", unfit: [] };
  }
  if (own === "has-data") return { step: "go", why: "No commit waits for it." };
  if (!voters) return { step: "wait", why: "The voters are changing.", unfit: [] };
  if (own !== "primary" && !voters.includes(id)) return { step: "go", why: "No commit waits for it." };

  const others = voters.filter((other) => other !== id);
  const unfit = others.filter((other) => !isAtLeast(fitness.get(other), levelToReplace(own)));
  // One or two voters can never spare a node. A resize passes through two, and must not be stuck there.
  const needed = Math.min(majorityOf(voters.length), voters.length - 1);
  if (others.length - unfit.length < needed) {
    return { step: "wait", why: `The majority needs it until ${unfit.join(" or ")} is back and caught up.`, unfit };
  }
  if (needsSwitchover(view, id)) return { step: "switch-over", why: "It is the primary: switching over." };
  const isKeptByPolicy = own === "primary" && others.length > 0;
  return {
    step: "go",
    why: isKeptByPolicy ? "The policy lets no other node take over." : "The majority can spare it.",
  };
}

/** Whether the node is the primary and another could take over. An operator's stop asks only this, and then obeys. */
export function needsSwitchover(view: ClusterView, id: string): boolean {
  return view.fitness.get(id) === "primary" && view.allowsSwitchover && possibleSuccessors(view).length > 0;
}

/** The voters to which the primary could switch over now. */
export function possibleSuccessors({ fitness, voters }: ClusterView): string[] {
  return (voters ?? []).filter((id) => fitness.get(id) === "caught-up");
}

/**
 * How fit the other voters must be to stand in for a node. For one that only streams, streaming is enough: if a bad
 * setting has put every standby out of service, each must still be free to restart.
 */
function levelToReplace(own: Fitness): Fitness {
  if (own === "primary") return "caught-up";
  return own === "streaming" ? "streaming" : "replicating";
}
