// Bringing the agents and the router up to date with the record.

import { HowdahError } from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import type { NodeReading } from "../../cluster/agents.ts";
import type { TaskContext } from "../director.ts";
import { agentConfigOf } from "./configs.ts";
import type { Deployment } from "./deployment.ts";
import { reloadIfOutdated, reloadNode } from "./nodes.ts";
import { startRouters } from "./routers.ts";

const TIMEOUT_MS = 45_000;
/** An agent gives a reload up when its PostgreSQL hangs or exits in the middle. */
const RELOAD_AGAIN_MS = 3000;
const RELOAD_STUCK_MS = 8000;

/** Returns once every agent that runs acts on what the record says now. One that is absent will when it returns. */
export async function publishRecord(
  deployment: Deployment,
  task: TaskContext,
  { skipSilent = false } = {},
): Promise<NodeReading[]> {
  const record = await deployment.read();
  const digests = new Map(record.nodes.map((node) => [node.id, agentConfigOf(deployment.folder, record, node).digest]));
  const startedAtMs = performance.now();
  const toldAtMs = new Map<string, number>();
  const isCurrent = async ({ node, status }: NodeReading): Promise<boolean> => {
    if (!status && node.facts?.agentPid === null) {
      // It reads its config when it starts. The supervisor would write that first, but systemd does not.
      if (record.nodes.some(({ id, host }) => id === node.id && host)) await reloadIfOutdated(deployment, node.id);
      return true;
    }
    const hasIt = status?.config_digest === digests.get(node.id);
    deployment.absences.setStuck(node.id, !hasIt && performance.now() - startedAtMs > RELOAD_STUCK_MS);
    if (hasIt) return true;
    const isAbsent = deployment.absences.has(node.id);
    // One that is silent and not yet absent may be starting, and would die of the signal.
    if (!status && !isAbsent) return skipSilent;
    if (performance.now() - (toldAtMs.get(node.id) ?? Number.NEGATIVE_INFINITY) > RELOAD_AGAIN_MS) {
      await reloadNode(deployment, node.id);
      toldAtMs.set(node.id, performance.now());
    }
    return isAbsent;
  };
  let behind: string[] = [];
  const allCurrent = async (): Promise<NodeReading[] | false> => {
    const readings = await deployment.readNodes();
    const current = await Promise.all(readings.map(isCurrent));
    behind = readings.filter((_, index) => !current[index]).map(({ node }) => node.id);
    return behind.length === 0 && readings;
  };
  await startRouters(deployment);
  return waitFor(allCurrent, {
    timeoutMs: TIMEOUT_MS,
    intervalMs: 10,
    signal: task.signal,
    onTimeout: () => new HowdahError("failed", "ClusterStuck", `${behind.join(", ")} did not take the new settings.`),
  });
}
