// Brings a host to what the records say. systemd keeps it there, so this matters when the host is new, has been away, or
// has lost its disk.

import { describeError, errorCode } from "@howdah/contracts";
import { isMovingData, members } from "../../../procedures/layout.ts";
import { allEnded } from "../../../procedures/run.ts";
import type { TaskContext } from "../../director.ts";
import { allRecords } from "../allocate.ts";
import { type DirectorContext, withLock } from "../context.ts";
import { Deployment } from "../deployment.ts";
import { ifInReach } from "../machine.ts";
import { reloadIfOutdated, startNode } from "../nodes.ts";
import type { DeploymentRecord, HostRef, NodeRecord, NodeSpec } from "../record.ts";
import { startRouter, stopRouter, waitForRouter } from "../routers.ts";
import { describeFacts, markAsAdded, readFacts } from "./facts.ts";
import { clearLeftovers, discardFromHost } from "./leftovers.ts";
import { changeRegistry, isLost, readRegistry, withHost } from "./registry.ts";
import { keepRepositoryHost, servedLocation } from "./repository-host.ts";
import { nodesOn } from "./room.ts";
import { installSoftware, softwareFor } from "./software.ts";
import { removeLogin, sshTo } from "./ssh.ts";
import { withPatch } from "./stemcells.ts";
import { takeSnapshot } from "./systemd.ts";
import { dropVirtualIp, keepVirtualIp, VIRTUAL_IP_UNIT } from "./virtual-ip.ts";

/** The software goes only with the last deployment, and data that was kept never does. */
const REMOVE_SOFTWARE = `rm -f "$ROOT/host-id"
if test -d "$ROOT/deployments"; then rmdir "$ROOT/deployments" 2>/dev/null || exit 0; fi
for part in node programs releases postgres pgbackrest unpacked bin drafts; do rm -rf "$ROOT/$part"; done
rmdir "$ROOT" 2>/dev/null || true`;

/** Before any node is touched, so that a missing package stops nothing and a long download delays no restart. */
export async function installOnHosts(
  deployment: Deployment,
  nodes: NodeRecord[],
  spec: NodeSpec,
  task: TaskContext,
): Promise<void> {
  const { context } = deployment;
  const install = async (host: HostRef): Promise<void> => {
    if (!(await isLost(context, host)))
      await ifInReach(installSoftware(context, host, softwareFor(spec), task.progress));
  };
  await allEnded(nodes.flatMap(({ host }) => (host ? install(host) : [])));
  // A repository that is down must not hold up an operation. The nodes will say that they cannot archive.
  if (spec.properties.postgresql.backup) await openRepositoryToHosts(deployment).catch(() => {});
}

/** Throws if the nodes on hosts that are in reach could not use a backup folder. */
export async function openRepositoryToHosts(deployment: Deployment): Promise<void> {
  const record = await deployment.read();
  if (!record.repository_host) return;
  const hosts = record.nodes.flatMap(({ host }) => host ?? []);
  await allEnded<unknown>([
    keepRepositoryHost(deployment),
    ...hosts.map((host) => ifInReach(alignPgBackRest(deployment, record, host))),
  ]);
}

/** A repository host talks only to its own version. For a bucket the host's will do, if ours does not run there. */
async function alignPgBackRest({ context }: Deployment, record: DeploymentRecord, host: HostRef): Promise<void> {
  if (!nodesOn(host, record).some(({ spec }) => spec.properties.postgresql.backup) || (await isLost(context, host)))
    return;
  await installSoftware(context, host, { packages: ["pgbackrest"], ourPgBackRest: true }).catch((error: unknown) => {
    if (servedLocation(record) || errorCode(error) !== "PgBackRestDiffers") throw error;
  });
}

/** Nodes that an operation is working on are left to it. */
export async function alignDeployment(deployment: Deployment, record: DeploymentRecord, host: HostRef): Promise<void> {
  if (record.deleting) return;
  if (record.stopped) return stopRouter(deployment, host);
  await startRouter(deployment, host);
  if (isMovingData(record)) return;
  for (const { id, pending } of members({ nodes: nodesOn(host, record) })) {
    if (!(await startNode(deployment, id)) && pending === "none") await reloadIfOutdated(deployment, id);
  }
  await alignPgBackRest(deployment, record, host);
}

/** For a new host. It takes the virtual IP address only once its routers answer. Gives warnings. */
export async function startAllRouters(context: DirectorContext, host: HostRef): Promise<string[]> {
  const warnings: string[] = [];
  for (const [name, { router }] of await allRecords(context)) {
    const deployment = new Deployment(context, name);
    try {
      if (router.runs_on && (await startRouter(deployment, host)))
        await waitForRouter(deployment, deployment.machineOn(host), { signal: new AbortController().signal });
    } catch (error) {
      if (errorCode(error) !== "NotDeployed") warnings.push(`${name} has no router there yet: ${describeError(error)}`);
    }
  }
  return warnings;
}

export function alignVirtualIp(context: DirectorContext, host: HostRef): Promise<void> {
  return withLock(context, `virtual-ip.${host.id}`, async () => {
    const ssh = sshTo(context, host);
    const { hosts, shared_address } = await readRegistry(context);
    const address = hosts.some(({ id, lost }) => id === host.id && !lost) && shared_address.virtual_ip;
    const unit = (await takeSnapshot(ssh)).units.find(({ name }) => name === VIRTUAL_IP_UNIT);
    if (address) await keepVirtualIp(context, host, { address, peers: hosts, isRunning: Boolean(unit?.pid) });
    else if (unit) await dropVirtualIp(ssh);
  });
}

/** A new system raises the stemcell of the deployments that have a node on the host. */
export async function refreshFacts(context: DirectorContext, host: HostRef): Promise<void> {
  const ssh = sshTo(context, host);
  const told = await readFacts(ssh);
  // Its disk has been wiped.
  if (told.added_as === "" && !(await isLost(context, host))) await markAsAdded(ssh, host);
  const facts = describeFacts(told);
  const affected = [...(await allRecords(context))].flatMap(([name, record]) =>
    nodesOn(host, record).length > 0 ? name : [],
  );
  await changeRegistry(context, (registry) => {
    const isPatched = registry.hosts.some(({ id, system }) => id === host.id && system !== facts.system);
    return withHost(isPatched ? withPatch(registry, affected) : registry, host.id, () => facts);
  });
}

/** For a host that is marked as lost and has no node left: removes all that Howdah has put on it, and then its entry. */
export async function vacate(context: DirectorContext, host: HostRef): Promise<void> {
  await alignVirtualIp(context, host);
  for (const [deployment, { router }] of await allRecords(context)) {
    if (router.runs_on) await discardFromHost(context, host, { deployment });
  }
  await clearLeftovers(context, host);
  await sshTo(context, host).run(REMOVE_SOFTWARE);
  await forgetHost(context, host);
}

export async function forgetHost(context: DirectorContext, host: HostRef): Promise<void> {
  await changeRegistry(context, (registry) => ({
    ...registry,
    hosts: registry.hosts.filter(({ id }) => id !== host.id),
  }));
  await removeLogin(context, host);
}
