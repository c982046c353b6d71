// Where a restored control database and the nodes on this machine disagree.
import type { RestoredInstance } from "@howdah/broker";
import type { CommonOptions } from "../command-kit.ts";
import { suggest } from "../terminal/suggest.ts";

interface Comparison {
  /** These three hold ids. */
  instances: string[];
  without_nodes: string[];
  interrupted: string[];
  /** Names of deployments. */
  orphans: string[];
}

interface Outcome extends Comparison {
  created_at: string;
  previous: string | null;
}

export function compareWithNodes(instances: RestoredInstance[], deployments: string[]): Comparison {
  const [known, present] = [new Set(instances.map(({ deployment }) => deployment)), new Set(deployments)];
  const idsOf = (holds: (instance: RestoredInstance) => boolean): string[] =>
    instances.filter(holds).map(({ id }) => id);
  return {
    instances: idsOf(() => true),
    without_nodes: idsOf(({ deployment }) => !present.has(deployment)),
    interrupted: idsOf(({ interrupted }) => interrupted),
    orphans: deployments.filter((name) => !known.has(name)),
  };
}

export function describeOutcome(outcome: Outcome, options: CommonOptions): string {
  const { created_at, previous, instances, without_nodes, interrupted, orphans } = outcome;
  const list = (heading: string, names: string[]): string =>
    names.length > 0 ? [heading, ...names.map((name) => `  ${name}`)].join("\n") : "";
  return [
    `The control database is as it was at ${created_at}. Instances: ${instances.length}.`,
    list("These have no nodes here. Delete them, after a fork from their backups if they are wanted:", without_nodes),
    list("These were being changed at that time. Update each once, to bring its nodes in line:", interrupted),
    list("These deployments were made since. They keep serving, but belong to no instance:", orphans),
    previous && `What was there before is kept in ${previous}.`,
    `docs/control-backup.md says what else may differ. To go on: ${suggest(options, "up")}`,
  ]
    .filter(Boolean)
    .join("\n\n");
}
