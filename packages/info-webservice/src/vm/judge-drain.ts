// What the drain script does next. It follows the quorum rules, except that an operator's stop is always obeyed.

import { DEFAULT_PRIORITY, tryParseJson } from "@howdah/contracts";
import { judgeTakeDown, needsSwitchover, possibleSuccessors } from "@howdah/quorum";
import * as z from "zod";
import { clusterOf, primaryOf, type View } from "./view.ts";

/** The node comes back after an `update`, stays down after a `stop`, and is deleted after it has left. */
export type Purpose = "update" | "stop" | "leave" | "delete-all";

export type DrainVerdict =
  { step: "go" | "wait" | "refuse"; why: string } | { step: "hand-over"; to: string | null; why: string };

/** Past this, a cluster without a primary is broken, and its nodes must be free to be repaired. */
const ELECTION_MS = 30_000;

const jobState = z.object({ persistent_disk: z.number() });

/** `reason` is drain's first argument. `env` has drain's variables, and those that pre-stop was given. */
export function purposeOf(reason: string, env: NodeJS.ProcessEnv): Purpose {
  if (env.BOSH_DEPLOYMENT_NEXT_STATE === "delete") return "delete-all";
  if (env.BOSH_INSTANCE_NEXT_STATE === "delete") return "leave";
  // BOSH also says job_shutdown before it replaces the VM or the disk.
  const keepsDisk = diskSize(env.BOSH_JOB_STATE) === diskSize(env.BOSH_JOB_NEXT_STATE);
  return reason === "job_shutdown" && env.BOSH_VM_NEXT_STATE === "keep" && keepsDisk ? "stop" : "update";
}

export function judgeDrain(view: View, purpose: Exclude<Purpose, "delete-all">, leaderlessMs: number): DrainVerdict {
  if (purpose === "leave") return judgeLeaving(view);
  if (view.nodes.size === 1) return { step: "go", why: "It is the only node." };
  const cluster = clusterOf(view);
  const { step, why } = judgeTakeDown(cluster, view.self, { electionIsOverdue: leaderlessMs >= ELECTION_MS });
  if (step === "switch-over" || (purpose === "stop" && needsSwitchover(cluster, view.self))) {
    return { step: "hand-over", to: chooseSuccessor(view), why: "It is the primary: switching over." };
  }
  return purpose === "stop" && step === "wait" ? { step: "go", why: `${why} Stopping, as asked.` } : { step, why };
}

function judgeLeaving(view: View): DrainVerdict {
  if (view.nodes.size === 1) return { step: "refuse", why: "It holds the only copy of the data." };
  const voters = primaryOf(view)?.voters;
  if (voters && !voters.includes(view.self)) return { step: "go", why: "It is no longer a voter." };
  return {
    step: "wait",
    why: "A primary has to take it out of the voters, and needs a majority of the rest for that.",
  };
}

/**
 * BOSH updates the founder first, so a switchover to it is the only one in a deploy. Null leaves the choice to the
 * primary, when the founder is not caught up or another node has a higher priority.
 */
function chooseSuccessor(view: View): string | null {
  const priorityOf = (id: string): number => primaryOf(view)?.policy?.priorities[id] ?? DEFAULT_PRIORITY;
  const successors = possibleSuccessors(clusterOf(view));
  const isPreferred = (id: string): boolean => successors.every((other) => priorityOf(other) <= priorityOf(id));
  return successors.find((id) => id === view.founder && isPreferred(id)) ?? null;
}

function diskSize(state: string | undefined): number | null {
  return jobState.safeParse(tryParseJson(state ?? "")).data?.persistent_disk ?? null;
}
