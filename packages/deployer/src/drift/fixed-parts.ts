// What is written into the data, or shared between nodes that are updated one after another, cannot change.
import { DATABASE_GROUP, DATABASE_JOB, HowdahError } from "@howdah/contracts";
import type { DeploymentState } from "../state.ts";
import { getKey, isMapping } from "../user-files/tree.ts";

const FIXED_PARTS: [part: string, path: string[], fallback?: string][] = [
  ["PostgreSQL's major version", ["postgresql", "version"]],
  ["The database's name", ["postgresql", "database"], "app"],
  ["The replication password", ["postgresql", "replication_password"]],
  ["The agents' password", ["postgresql-info-webservice", "password"]],
];

/** Needs no secrets: a variable keeps its value for as long as it keeps its name. */
export function assertCanBecome(deployed: DeploymentState, desired: DeploymentState): void {
  const propertiesOf = ({ manifest }: DeploymentState): unknown =>
    manifest.instance_groups.find(({ name }) => name === DATABASE_GROUP)?.jobs.find(({ name }) => name === DATABASE_JOB)
      ?.properties;
  assertSameFixedParts(propertiesOf(deployed), propertiesOf(desired));
}

/** Takes the database job's properties. */
export function assertSameFixedParts(before: unknown, after: unknown): void {
  for (const [part, path, fallback] of FIXED_PARTS) {
    const read = (tree: unknown): unknown =>
      path.reduce((node, key) => (isMapping(node) ? getKey(node, key) : undefined), tree) ?? fallback;
    if (read(before) === read(after)) continue;
    const hint = "Restore it in the template and its ops files.";
    throw new HowdahError("invalid", "CannotChange", `${part} cannot change after the first deploy.`, { hint });
  }
}
