// Starts whatever should run and does not, as monit would on a VM. What already runs is left alone.
// Every worker does this. They take turns at each node, so none has to be chosen, and none is missed when it dies.
import { setTimeout as sleep } from "node:timers/promises";
import { describeError, errorCode } from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import { allDeployments } from "./allocate.ts";
import type { Deployment, Site } from "./deployment.ts";
import { members } from "./record.ts";
import { waitUntilServing } from "./waits.ts";

const ROUND_MS = 1000;
const SETTLE_MS = 20_000;

export interface Supervision {
  /** Resolves once the deployments that were there at the start serve again, or have been given their time. */
  settled: Promise<void>;
  stop(): Promise<void>;
}

export function supervise(site: Site, log: Logger): Supervision {
  const stopping = new AbortController();
  // A round does not wait for one deployment whose node is slow to stop.
  const visits = new Map<string, Promise<void>>();
  const round = async (): Promise<void> => {
    for (const deployment of await allDeployments({ ...site, signal: stopping.signal })) {
      if (visits.has(deployment.name) || stopping.signal.aborted) continue;
      visits.set(
        deployment.name,
        revive(deployment, log).finally(() => visits.delete(deployment.name)),
      );
    }
  };
  const report = (error: unknown): void => log.error(`Cannot watch the nodes: ${describeError(error)}`);
  const first = round().catch(report);
  const timer = setInterval(() => round().catch(report), ROUND_MS);

  const settle = async (): Promise<void> => {
    await first;
    await Promise.all(visits.values());
    const patience = new AbortController();
    void sleep(SETTLE_MS, null, { signal: stopping.signal, ref: false })
      .catch(() => {})
      .then(() => patience.abort());
    const task = { contextId: "start", signal: patience.signal, progress: () => {} };
    await Promise.allSettled((await allDeployments(site)).map((deployment) => waitUntilServing(deployment, task)));
  };
  return {
    settled: settle().catch(report),
    async stop() {
      clearInterval(timer);
      stopping.abort();
      await Promise.all(visits.values());
    },
  };
}

async function revive(deployment: Deployment, log: Logger): Promise<void> {
  const about = { deployment: deployment.name };
  try {
    const record = await deployment.find();
    if (!record || record.stopped) return;
    const nodes = members(record).map(async ({ id }) => {
      if (await deployment.startNode(id)) log.info(about, `Started node ${id}, which was not running.`);
    });
    const router = deployment.startRouter().then((started) => started && log.info(about, "Started the router."));
    await Promise.all([...nodes, router]);
  } catch (error) {
    const hasGone = errorCode(error) === "NotDeployed" || errorCode(error) === "UnknownNode";
    if (!hasGone && !deployment.site.signal?.aborted)
      log.error(about, `Cannot restart a node: ${describeError(error)}`);
  }
}
