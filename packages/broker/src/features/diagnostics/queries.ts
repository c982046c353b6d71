import type { DiagnosticAnswer, QueriesQuery, QueriesReset, QueryList } from "@howdah/contracts";
import type { ClusterDeps, InstanceDeps } from "../../broker.ts";
import { recordEvent, recordingRefusal } from "../../store/events.ts";
import type { Instance } from "../../store/instances.ts";
import { type Audience, askNodes } from "./ask.ts";

/** Each node counts what it has run itself. The sum covers reports on standbys, and the time before a failover. */
export async function queriesOf(
  broker: ClusterDeps,
  instance: Instance,
  { node, limit }: QueriesQuery,
  audience: Audience,
): Promise<QueryList> {
  const { answers, missing } = await askNodes(broker, instance, "queries", node, () => ({}));
  const sums = new Map<string, DiagnosticAnswer<"queries">[number]>();
  for (const cost of answers.flatMap(({ answer }) => answer)) {
    const key = `${cost.id} ${cost.database}`;
    const { calls = 0, total_ms = 0, max_ms = 0, rows = 0 } = sums.get(key) ?? {};
    sums.set(key, {
      ...cost,
      calls: calls + cost.calls,
      total_ms: total_ms + cost.total_ms,
      max_ms: Math.max(max_ms, cost.max_ms),
      rows: rows + cost.rows,
    });
  }
  const queries = [...sums.values()]
    .sort((a, b) => b.total_ms - a.total_ms)
    .slice(0, limit)
    .map((cost) => ({
      ...cost,
      mean_ms: cost.total_ms / cost.calls,
      query: audience === "reader" ? null : cost.query,
    }));
  return { queries, missing };
}

export function resetQueries(
  broker: InstanceDeps,
  instance: Instance,
  { node, requestedBy }: { node?: string | undefined; requestedBy: string },
): Promise<QueriesReset> {
  const event = { deployment: instance.deployment, actor: requestedBy, action: "reset-queries" };
  return recordingRefusal(broker.db, event, async () => {
    const { answers, missing } = await askNodes(broker, instance, "reset_queries", node, () => ({}));
    const description = `Reset the query statistics on ${answers.map((each) => each.node).join(", ")}.`;
    await recordEvent(broker.db, { ...event, outcome: "succeeded", detail: description });
    return { description, missing };
  });
}
