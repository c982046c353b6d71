import { decision, election, hookRun, metricFamily, metricSample, notificationRecord } from "@howdah/contracts";
import * as z from "zod";
import { type Agents, callAgent } from "./agents.ts";

/** What an agent tells at `/v1/NAME`: each is a list of these. */
const ENTRIES = {
  history: decision,
  elections: election,
  hooks: hookRun,
  samples: metricSample,
  metrics: metricFamily,
  notifications: notificationRecord,
};
const TIMEOUT_MS = 2000;

export type ReportName = keyof typeof ENTRIES;
type Entry<Name extends ReportName> = z.infer<(typeof ENTRIES)[Name]>;

export interface NodeReport<Name extends ReportName> {
  node_id: string;
  /** Null when the node does not answer. */
  report: Entry<Name>[] | null;
}

export function readReports<Name extends ReportName>(
  { nodes, password }: Agents,
  name: Name,
): Promise<NodeReport<Name>[]> {
  const call = { path: `/v1/${name}`, answer: z.array(ENTRIES[name]), timeoutMs: TIMEOUT_MS };
  return Promise.all(
    nodes.map(async (node) => ({ node_id: node.id, report: await callAgent(node, password, call).catch(() => null) })),
  );
}
