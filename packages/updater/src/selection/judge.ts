// Which instances a run takes, and what it does with each. A run asks twice: when it selects, and at the instance's turn.
import type { Instance } from "@howdah/broker";
import { type AvailableUpdate, describeUpdate, type RolloutOptions } from "@howdah/contracts";

/** What is known of an instance at one moment. */
export interface Facts {
  state: Instance["state"];
  createdAt: Date;
  planOffered: boolean;
  updates: AvailableUpdate[];
  /** Why its desired state cannot be worked out. */
  problem: string | null;
  needsRepair: boolean;
  lastUpdateFailed: boolean;
  blocked: boolean;
  /** Null while its window is open, and when it has none. */
  windowOpensAt: Date | null;
}

export interface Rules extends Pick<RolloutOptions, "instance_type" | "strategy"> {
  /** Blocks and windows do not count. */
  force: boolean;
}

export type Verdict =
  { action: "update" | "retry" | "skip" | "fail"; detail: string } | { action: "schedule"; detail: string; at: Date };

export const DELETED = "It was deleted.";
export const BLOCKED = "Its updates are blocked.";
export const STOPPED = "It is stopped.";
export const UP_TO_DATE = "It is already up to date.";

/** Names come from the platform's context, so they are as new as its last request. */
export function isInScope(
  instance: Pick<Instance, "organization_guid" | "space_guid" | "context">,
  { org, space }: Pick<RolloutOptions, "org" | "space">,
): boolean {
  const { organization_guid, space_guid, context } = instance;
  return (
    (org === null || org === organization_guid || org === context.organization_name) &&
    (space === null || space === space_guid || space === context.space_name)
  );
}

export function isWanted(facts: Facts, { instance_type }: Rules): boolean {
  if (instance_type === "failed") return facts.state === "failed" || isTroubled(facts);
  // A stopped one is taken too, so that the report says why it stays as it is.
  const exists = facts.state === "provisioned" || facts.state === "updating" || facts.state === "stopped";
  return exists && (instance_type === "provisioned" || facts.updates.length > 0 || facts.problem !== null);
}

export function isTroubled({ needsRepair, lastUpdateFailed }: Facts): boolean {
  return needsRepair || lastUpdateFailed;
}

export function judge(facts: Facts, rules: Rules): Verdict {
  const needless = whyNeedless(facts, rules);
  if (needless) return { action: "skip", detail: needless };
  const keepsVersions = facts.blocked && !rules.force;
  // A recreation or a repair is worth doing on the deployed versions, unless the run is about the pending ones.
  const worthIt = rules.instance_type !== "outdated" && (rules.strategy === "recreate" || facts.needsRepair);
  if (keepsVersions && !worthIt) return { action: "skip", detail: BLOCKED };
  if (facts.problem !== null && !keepsVersions) return { action: "fail", detail: facts.problem };

  const detail = describeWork(facts, rules, keepsVersions);
  if (facts.windowOpensAt && !rules.force) return { action: "schedule", detail, at: facts.windowOpensAt };
  return { action: facts.state === "provisioned" ? "update" : "retry", detail };
}

/** Why there is nothing to do, whatever the block and the window say. */
export function whyNeedless(facts: Facts, rules: Rules): string | null {
  if (facts.state === "deleted" || facts.state === "deleting") return DELETED;
  if (facts.state === "failed") return "Creating or deleting it failed, which no update repairs. Delete it.";
  if (facts.state === "stopped") return STOPPED;
  if (!facts.planOffered) return "Its plan is no longer offered.";
  const hasWork = rules.strategy === "recreate" || facts.needsRepair || facts.updates.length > 0;
  return isWanted(facts, rules) && (hasWork || facts.problem !== null) ? null : UP_TO_DATE;
}

function describeWork({ updates, needsRepair }: Facts, { strategy }: Rules, keepsVersions: boolean): string {
  const work = [...(needsRepair ? ["repair"] : []), ...(strategy === "recreate" ? ["recreate"] : [])];
  if (keepsVersions) return `${work.join(", ")}; blocked, so it keeps its versions`;
  return [...work, ...updates.map(describeUpdate)].join("; ");
}
