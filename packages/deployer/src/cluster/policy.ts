// What the agents' answers say about a cluster's policy and hooks.
import { DEFAULT_PRIORITY, describeHookRun, hasFailed, type NodePolicy, nextRevision } from "@howdah/contracts";
import type { NodeReading } from "./agents.ts";

/** That of the node with the newest orders; null when no node tells its own. */
export function policyOf(readings: NodeReading[]): NodePolicy | null {
  const leadersFirst = readings.toSorted(
    (a, b) => Number(b.status?.mode === "master") - Number(a.status?.mode === "master"),
  );
  const policies = leadersFirst.flatMap(({ status }) => status?.policy ?? []);
  return policies.sort((a, b) => nextRevision(b.orders, 0) - nextRevision(a.orders, 0))[0] ?? null;
}

/** What the operator should know, although apps are served all the same. */
export function hookWarnings(readings: NodeReading[]): string[] {
  return readings.flatMap(({ node, status }) => {
    const failures = status?.hooks?.filter(hasFailed).map(describeHookRun) ?? [];
    return [...(status?.hook_problems ?? []), ...failures].map((sentence) => `On ${node.id}: ${sentence}`);
  });
}

export function mayServe({ priorities }: NodePolicy, id: string): boolean {
  return (priorities[id] ?? DEFAULT_PRIORITY) > 0;
}
