import type { Impact } from "@howdah/contracts";

/** What apps will notice. The number of nodes is 0 while the instance does not run. */
export function describeImpact(impact: Impact, nodes: number): string {
  if (impact === "none") return "Nothing restarts, and no connection is dropped.";
  if (impact === "reload") return "The nodes reload their settings. No connection is dropped.";
  const done = impact === "restart" ? "restarted" : "recreated";
  const kept = impact === "recreate" ? " The data is kept." : "";
  if (nodes === 0) return `Each node is ${done}, which ends its open connections.${kept}`;
  if (nodes === 1) {
    return `The only node is ${done}, which is a short outage: open connections end, and new ones have to wait.${kept}`;
  }
  return (
    `The nodes are ${done} one at a time, standbys first. Open connections end at the switchover, and apps connect ` +
    `again to the same address.${kept}`
  );
}
