// No node is taken down while the majority needs it, unless the operator stops it.
import { type AgentStatus, DEFAULT_PRIORITY, keepsOffice, tryParseJson } from "@howdah/contracts";
import * as z from "zod";
import { couldElect, ownStatus, primaryOf, type View, works } from "./view.ts";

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
  const verdict = judgeAbsence(view, leaderlessMs);
  if (purpose === "stop" && verdict.step === "wait") return { step: "go", why: `${verdict.why} Stopping, as asked.` };
  return verdict;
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

function judgeAbsence(view: View, leaderlessMs: number): DrainVerdict {
  const { self, founder } = view;
  if (!ownStatus(view)) return { step: "go", why: "Its agent is down already." };
  const primary = primaryOf(view);
  if (!primary) {
    const isElecting = couldElect(view) && leaderlessMs < ELECTION_MS;
    return isElecting ? { step: "wait", why: "An election may need it." } : { step: "go", why: "No primary serves." };
  }
  const { voters } = primary;
  if (!voters) return { step: "wait", why: "The voters are changing." };
  const leads = primary.id === self;
  if (!leads && !(voters.includes(self) && primary.standbys.some(({ id }) => id === self))) {
    return { step: "go", why: "No commit waits for it." };
  }
  const fit = voters.filter((id) => id !== self && works(view, primary, id) && (!leads || isCaughtUp(primary, id)));
  // One or two voters, as there are in the middle of a resize, can never spare a node.
  const needed = Math.min(Math.floor(voters.length / 2) + 1, voters.length - 1);
  if (fit.length < needed) {
    const unfit = voters.filter((id) => id !== self && !fit.includes(id));
    return { step: "wait", why: `The majority needs it until ${unfit.join(" or ")} is back and caught up.` };
  }
  if (!leads || fit.length === 0) return { step: "go", why: "The majority can spare it." };
  const { policy } = primary;
  const others = voters.filter((id) => id !== self);
  if (policy && keepsOffice(policy, others)) return { step: "go", why: "The policy lets no other node take over." };
  // BOSH updates the founder first, so the office need not move again, unless another node is preferred.
  const priorityOf = (id: string): number => policy?.priorities[id] ?? DEFAULT_PRIORITY;
  const to = fit.find((id) => id === founder && fit.every((other) => priorityOf(other) <= priorityOf(id))) ?? null;
  return { step: "hand-over", to, why: "It is the primary: switching over." };
}

function isCaughtUp({ standbys }: AgentStatus, id: string): boolean {
  return standbys.some((standby) => standby.id === id && standby.caught_up);
}

function diskSize(state: string | undefined): number | null {
  return jobState.safeParse(tryParseJson(state ?? "")).data?.persistent_disk ?? null;
}
