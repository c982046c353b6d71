import { HowdahError } from "@howdah/contracts";
import { workingNodes } from "../../cluster/health.ts";
import { awaitElection, type Wait, waitOnCluster, waitUntilHealthy } from "../../cluster/waits.ts";
import { assertSameFixedParts } from "../../drift/fixed-parts.ts";
import { isOnItsWayOut, members, sitesFor } from "../../procedures/layout.ts";
import { startAll } from "../../procedures/run.ts";
import type { TaskContext } from "../director.ts";
import { indexesBelow, withNewNodes } from "./allocate.ts";
import type { Deploy, Deployment } from "./deployment.ts";
import { installOnHosts } from "./hosts/upkeep.ts";
import { alignAndWatchJobs, startNode } from "./nodes.ts";
import { runOn } from "./procedure-access.ts";
import { publishRecord } from "./publish.ts";
import type { DeploymentRecord } from "./record.ts";
import { makeRepositoryFolder } from "./repository.ts";
import { resize } from "./resize.ts";
import { rollOut } from "./rolling-update.ts";
import { startRouters, waitForRouters } from "./routers.ts";

export async function deploy(request: Deploy): Promise<void> {
  const { deployment, target, task } = request;
  task.signal.throwIfAborted();
  const record = request.create ? ((await deployment.find()) ?? (await lay(request))) : await deployment.read();
  if (record.deleting) throw new HowdahError("conflict", "BeingDeleted", "The deployment is half deleted.");
  assertSameFixedParts((record.nodes[0]?.spec ?? target.node).properties, target.node.properties);
  const sites = sitesFor(target.node.properties["postgresql-info-webservice"].sites, record.sites);
  const { backup } = target.node.properties.postgresql;
  // A repository that is down must not hold up a deploy. The nodes will say that they cannot archive.
  if (backup) await makeRepositoryFolder(deployment.context, backup).catch(() => {});
  await installOnHosts(deployment, record.nodes, target.node, task);
  if (request.withoutData) return;
  if (record.bootstrap_node_id !== null) await bootstrap(deployment, task);
  else await startTolerating(deployment, task);
  // An agent that hangs may be cured by the restart that follows.
  await publishRecord(deployment, task, { skipSilent: record.bootstrap_node_id === null });
  await updateBeforeShrinking(request, record);
  await resize(deployment, target, sites, task);
  await rollOut(request);
  await waitForRouters(deployment, task);
}

/** A node that an earlier update has left half done may have been broken by it, so this one must bring it back. */
async function startTolerating(deployment: Deployment, task: TaskContext): Promise<void> {
  const untouched = members(await deployment.read()).filter(({ pending }) => pending === "none");
  deployment.absences.tolerate(
    untouched.map(({ id }) => id),
    task.progress,
  );
  const started = await startAll(runOn(deployment, task));
  for (const id of started) deployment.absences.expectBack(id);
}

/** A change is tried on a standby while there still is one. Broken nodes leave first, as they could hold it up. */
async function updateBeforeShrinking(request: Deploy, { nodes }: DeploymentRecord): Promise<void> {
  const { deployment, target, task } = request;
  if (nodes.length <= target.nodeCount || nodes.some(isOnItsWayOut)) return;
  const working = workingNodes(await awaitElection(deployment, task));
  const leaving = nodes.filter(({ index }) => index >= target.nodeCount);
  if (leaving.every(({ id }) => working.includes(id))) await rollOut(request);
}

async function lay({ deployment, target, host, withoutData }: Deploy): Promise<DeploymentRecord> {
  const sites = sitesFor(target.node.properties["postgresql-info-webservice"].sites);
  const routerPorts = target.router.logical ? 3 : 2;
  const wish = { host, spec: target.node, sites, indexes: indexesBelow(target.nodeCount), routerPorts };
  await withNewNodes(deployment.context, null, wish, (nodes, [port = 0, read_port, replication_port], hostFields) => {
    const usesHosts = nodes.some((node) => node.host);
    return deployment.create({
      format: usesHosts ? 2 : 1,
      host,
      deleting: false,
      // A fork never runs initdb, and its nodes stay down until its data is there.
      ...(withoutData ? { stopped: true, bootstrap_node_id: null } : { bootstrap_node_id: nodes[0]?.id ?? null }),
      sites,
      nodes,
      ...hostFields,
      router: {
        port,
        read_port,
        replication_port,
        spec: target.router,
        outdated: false,
        ...(usesHosts && { runs_on: "hosts" }),
      },
    });
  });
  return deployment.read();
}

/** Ends by taking back the leave to run initdb, which must happen before any app has written. */
async function bootstrap(deployment: Deployment, task: TaskContext): Promise<void> {
  const ids = members(await deployment.read()).map(({ id }) => id);
  task.progress(ids.length === 1 ? "Starting the node" : `Starting ${ids.length} nodes`);
  await Promise.all(ids.map((id) => startNode(deployment, id)));
  const waitUntil = (what: string, until: Wait["until"]): Promise<unknown> =>
    waitOnCluster(deployment, task, { what, until, needs: ids });
  await waitUntil("the agents", (readings) => readings.every(({ status }) => status));
  // Only now, when initdb leaves a core free.
  await startRouters(deployment);
  await waitUntil("the first primary", (readings) => readings.some(({ status }) => status?.mode === "master"));
  if (ids.length > 1) task.progress(`Cloning ${ids.length - 1} standbys from the primary`);
  await waitUntilHealthy(deployment, task, ids);
  await Promise.all(ids.map((id) => alignAndWatchJobs(deployment, id)));
  task.signal.throwIfAborted();
  await deployment.change((record) => ({ ...record, bootstrap_node_id: null }));
}
