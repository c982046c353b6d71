// What is written into the data, or shared between nodes that are updated one after another, cannot change.
import { DATABASE_GROUP, DATABASE_JOB, HowdahError } from "@howdah/contracts";
import type { DeploymentState } from "../state.ts";
import { getKey, isMapping } from "../user-files/tree.ts";

type Part = [part: string, path: string[], fallback?: string];

const VERSION = ["postgresql", "version"];
const KEPT_BY_UPGRADES: Part[] = [
  ["The database's name", ["postgresql", "database"], "app"],
  ["The locale", ["postgresql", "locale"]],
  ["The replication password", ["postgresql", "replication_password"]],
  ["The agents' password", ["postgresql-info-webservice", "password"]],
];
const FIXED_PARTS: Part[] = [["PostgreSQL's major version", VERSION], ...KEPT_BY_UPGRADES];
const HINT = "Restore it in the template and its ops files.";

/** Needs no secrets: a variable keeps its value for as long as it keeps its name. */
export function assertCanBecome(deployed: DeploymentState, desired: DeploymentState): void {
  assertSameFixedParts(propertiesOf(deployed), propertiesOf(desired));
}

export function assertCanUpgrade(deployed: DeploymentState, desired: DeploymentState, major: number): void {
  if (read(propertiesOf(desired), VERSION) !== major) {
    const message = `The plan's manifest does not follow the version parameter to PostgreSQL ${major}.`;
    throw new HowdahError("invalid", "CannotChange", message, { hint: HINT });
  }
  assertSame(KEPT_BY_UPGRADES, propertiesOf(deployed), propertiesOf(desired));
}

/** Takes the database job's properties. */
export function assertSameFixedParts(before: unknown, after: unknown): void {
  assertSame(FIXED_PARTS, before, after);
}

function assertSame(parts: Part[], before: unknown, after: unknown): void {
  for (const [part, path, fallback] of parts) {
    if ((read(before, path) ?? fallback) === (read(after, path) ?? fallback)) continue;
    throw new HowdahError("invalid", "CannotChange", `${part} cannot change after the first deploy.`, { hint: HINT });
  }
}

function propertiesOf({ manifest }: DeploymentState): unknown {
  const group = manifest.instance_groups.find(({ name }) => name === DATABASE_GROUP);
  return group?.jobs.find(({ name }) => name === DATABASE_JOB)?.properties;
}

function read(tree: unknown, path: string[]): unknown {
  return path.reduce((node, key) => (isMapping(node) ? getKey(node, key) : undefined), tree);
}
