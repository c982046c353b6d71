// What developers see of a running instance. None of it holds a path or a process of the host.

import * as z from "zod";
import { instanceState, operationProgress, operationType } from "./admin.ts";
import { election, metricSample } from "./agent-api.ts";
import { clusterStatus, nodeStatus } from "./instance-status.ts";
import { nodeStep } from "./progress.ts";

export const publicNode = nodeStatus.omit({
  info_url: true,
  agent_pid: true,
  postgres_pid: true,
  data_dir: true,
  locks_dir: true,
});
export type PublicNode = z.infer<typeof publicNode>;

export const publicCluster = clusterStatus.extend({ state: instanceState, nodes: z.array(publicNode) });
export type PublicCluster = z.infer<typeof publicCluster>;

export const metricSeries = z.object({
  interval_seconds: z.int(),
  /** The oldest first. The last is taken for this answer. Times without a primary are gaps. */
  samples: z.array(metricSample),
  /** The nodes that did not answer, whose times as the primary are missing. */
  unreachable: z.array(z.string()),
});
export type MetricSeries = z.infer<typeof metricSeries>;

export const primaryChange = election.omit({ node: true }).extend({ from: z.string(), to: z.string() });
export type PrimaryChange = z.infer<typeof primaryChange>;

export const publicOperation = operationProgress
  .pick({ id: true, state: true, description: true, steps: true })
  .extend({
    type: operationType,
    requested_by: z.string(),
    /** Those that it has reached so far, in that order, each with its latest step as a word and as a sentence. */
    nodes: z.array(
      z.object({
        id: z.string(),
        action: nodeStep,
        detail: z.string().optional(),
        step: z.string(),
        state: operationProgress.shape.state,
      }),
    ),
    created_at: z.string(),
    finished_at: z.string().nullable(),
  });
export type PublicOperation = z.infer<typeof publicOperation>;

export const polledOperation = publicOperation.pick({ state: true, description: true });
export type PolledOperation = z.infer<typeof polledOperation>;

export const brokerHealth = z.object({ healthy: z.boolean(), problems: z.array(z.string()) });
export type BrokerHealth = z.infer<typeof brokerHealth>;

/** In the form of Prometheus's HTTP service discovery. */
export const scrapeTarget = z.object({ targets: z.array(z.string()), labels: z.record(z.string(), z.string()) });
export type ScrapeTarget = z.infer<typeof scrapeTarget>;

export const nodeMetricsQuery = z.object({ instance: z.string().describe("An id or a name") });
