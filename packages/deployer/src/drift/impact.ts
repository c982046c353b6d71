import { DATABASE_JOB, greatestImpact, type Impact, ROUTER_GROUP, ROUTER_JOB } from "@howdah/contracts";
import type { InstanceGroup, Manifest, ManifestJob } from "../manifest/schema.ts";
import { getKey, isMapping, sameTree } from "../user-files/tree.ts";
import { needsRestart } from "./restart-settings.ts";

/** What a change to a manifest's key costs. No other key reaches a node, or it is drift of its own kind. */
const MANIFEST_KEYS = new Map<string, Impact>([
  ["variables", "reload"],
  ["addons", "reload"],
  ["features", "restart"],
  ["properties", "restart"],
]);
/** The same for a group. Its other keys describe the machine. */
const GROUP_KEYS = new Map<string, Impact>([
  ["update", "none"],
  ["tags", "none"],
  ["instances", "restart"],
  ["properties", "restart"],
]);

/** The most that any node undergoes when its manifest changes in more than versions. */
export function templateImpact(before: Manifest, after: Manifest): Impact {
  return worstChange(before, after, (key) =>
    key === "instance_groups"
      ? worstByName(before.instance_groups, after.instance_groups, () => "recreate", groupImpact)
      : (MANIFEST_KEYS.get(key) ?? "none"),
  );
}

function groupImpact(before: InstanceGroup, after: InstanceGroup): Impact {
  // One proxy takes over from another, and no node notices.
  const addedOrRemoved = after.name === ROUTER_GROUP ? (): Impact => "reload" : swapImpact;
  return worstChange(before, after, (key) =>
    key === "jobs"
      ? worstByName(before.jobs, after.jobs, addedOrRemoved, jobImpact)
      : (GROUP_KEYS.get(key) ?? "recreate"),
  );
}

/** Of replacing a job's programs. Jobs beside the database come and go without touching it. */
export function swapImpact({ name }: ManifestJob): Impact {
  return name === DATABASE_JOB || name === ROUTER_JOB ? "restart" : "reload";
}

function jobImpact(before: ManifestJob, after: ManifestJob): Impact {
  return worstChange(before, after, (key) => {
    if (key !== "properties") return swapImpact(after);
    return after.name === DATABASE_JOB ? databaseImpact(before[key], after[key]) : "reload";
  });
}

function databaseImpact(before: unknown, after: unknown): Impact {
  return worstChange(before, after, (key, ...sides) => (key === "postgresql" ? postgresImpact(...sides) : "reload"));
}

function postgresImpact(before: unknown, after: unknown): Impact {
  return worstChange(before, after, (key, ...sides) => {
    if (key === "config") return worstChange(...sides, (setting) => (needsRestart(setting) ? "restart" : "reload"));
    return key === "tls" || key === "require_tls" ? "reload" : "restart";
  });
}

/** Asks `judge` about each key whose value differs between two maps. */
function worstChange(
  before: unknown,
  after: unknown,
  judge: (key: string, before: unknown, after: unknown) => Impact,
): Impact {
  const [left, right] = [isMapping(before) ? before : {}, isMapping(after) ? after : {}];
  return greatestImpact(
    Object.keys({ ...left, ...right }).map((key) => {
      const [was, becomes] = [getKey(left, key), getKey(right, key)];
      return sameTree(was, becomes) ? "none" : judge(key, was, becomes);
    }),
  );
}

function worstByName<T extends { name: string }>(
  before: T[],
  after: T[],
  addedOrRemoved: (item: T) => Impact,
  judge: (before: T, after: T) => Impact,
): Impact {
  const removed = before.filter((item) => !after.some(({ name }) => name === item.name));
  const impacts = after.map((item) => {
    const earlier = before.find(({ name }) => name === item.name);
    return earlier ? judge(earlier, item) : addedOrRemoved(item);
  });
  return greatestImpact([...impacts, ...removed.map(addedOrRemoved)]);
}
