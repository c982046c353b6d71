import { DATABASE_JOB, type Impact, impact } from "@howdah/contracts";
import type { InstanceGroup, Manifest, ManifestJob } from "../manifest/schema.ts";
import { getKey, isMapping, sameTree } from "../user-files/tree.ts";
import { needsRestart } from "./restart-settings.ts";

export { needsRestart };

/** What a change to a manifest's key costs. No other key reaches a node, or it is drift of its own kind. */
const MANIFEST_KEYS = new Map<string, Impact>([
  ["variables", "reload"],
  ["addons", "restart"],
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
      ? worstByName(before.instance_groups, after.instance_groups, "recreate", groupImpact)
      : (MANIFEST_KEYS.get(key) ?? "none"),
  );
}

function groupImpact(before: InstanceGroup, after: InstanceGroup): Impact {
  return worstChange(before, after, (key) =>
    key === "jobs" ? worstByName(before.jobs, after.jobs, "restart", jobImpact) : (GROUP_KEYS.get(key) ?? "recreate"),
  );
}

function jobImpact(before: ManifestJob, after: ManifestJob): Impact {
  return worstChange(before, after, (key) =>
    key === "properties" && after.name === DATABASE_JOB ? databaseImpact(before[key], after[key]) : "restart",
  );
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
  return worst(
    Object.keys({ ...left, ...right }).map((key) => {
      const [was, becomes] = [getKey(left, key), getKey(right, key)];
      return sameTree(was, becomes) ? "none" : judge(key, was, becomes);
    }),
  );
}

function worstByName<T extends { name: string }>(
  before: T[],
  after: T[],
  addedOrRemoved: Impact,
  judge: (before: T, after: T) => Impact,
): Impact {
  const impacts = after.map((item) => {
    const earlier = before.find(({ name }) => name === item.name);
    return earlier ? judge(earlier, item) : addedOrRemoved;
  });
  return worst(before.length === after.length ? impacts : [...impacts, addedOrRemoved]);
}

function worst(impacts: Impact[]): Impact {
  return impact.options.findLast((level) => impacts.includes(level)) ?? "none";
}
