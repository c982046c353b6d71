// A host that was given up as lost may be added again. It gets a new entry, since not all of its nodes can carry on. Its
// disk says which of them it still has.
import { HowdahError } from "@howdah/contracts";
import { changeNodes, isOnItsWayOut } from "../../../procedures/layout.ts";
import { allRecords } from "../allocate.ts";
import type { DirectorContext } from "../context.ts";
import { Deployment } from "../deployment.ts";
import { type HostRef, hostRef, type NodeRecord } from "../record.ts";
import { changeHost, type Host, type Registry, readRegistry } from "./registry.ts";
import { nodesOn } from "./room.ts";
import { sshTo } from "./ssh.ts";
import { withPatch } from "./stemcells.ts";

const LIST_STORES = 'cd "$ROOT/deployments" 2>/dev/null || exit 0; ls -d -- */*/store 2>/dev/null || true';

/** A node that the records have on a lost host. */
export interface StrandedNode {
  deployment: string;
  node: string;
  lostHost: Host;
  /** The machine has its folder, and the node has missed nothing. It may be serving at this moment. */
  isWhole: boolean;
}

export async function findStrandedNodes(context: DirectorContext, machine: HostRef): Promise<StrandedNode[]> {
  const lostHosts = (await readRegistry(context)).hosts.filter(({ lost }) => lost);
  if (lostHosts.length === 0) return [];
  const stores = (await sshTo(context, machine).run(LIST_STORES)).split("\n");
  return [...(await allRecords(context, { needsAll: true }))].flatMap(([deployment, record]) =>
    lostHosts.flatMap((lostHost) =>
      nodesOn(lostHost, record).map((node) => {
        const isWhole = canCarryOn(node) && stores.includes(`${deployment}/${node.id}/store`);
        return { deployment, node: node.id, lostHost, isWhole };
      }),
    ),
  );
}

/** The other nodes know a lost host's nodes by its address. */
export function assertHasNotMoved(machine: HostRef, stranded: StrandedNode[]): void {
  const former = stranded.find(({ isWhole, lostHost }) => isWhole && lostHost.ip !== machine.ip)?.lostHost;
  if (!former) return;
  const message = `${machine.address} is the lost host ${former.name}, and still has its nodes.`;
  throw new HowdahError("conflict", "HostExists", message, { hint: `Add it at ${former.address}.` });
}

/**
 * Enters the host, in place of the lost ones at its address. Their whole nodes pass to it. The others would hold their
 * successors' ports, so they are removed, and their data is kept.
 */
export function withNewHost(registry: Registry, host: Host, stranded: StrandedNode[]): Registry {
  const here = stranded.filter(({ lostHost }) => lostHost.ip === host.ip);
  const whole = here.filter(({ isWhole }) => isWhole);
  const leftovers = [
    ...registry.hosts.flatMap((each) => (each.lost && each.ip === host.ip ? each.leftovers : [])),
    ...here.flatMap(({ deployment, node, isWhole }) => (isWhole ? [] : { deployment, node, keeps_data: true })),
  ];
  const adopting = whole.map(({ deployment, node }) => ({ deployment, node }));
  const patched = whole.flatMap(({ deployment, lostHost }) => (lostHost.system === host.system ? [] : deployment));
  return withPatch({ ...registry, hosts: [...registry.hosts, { ...host, leftovers, adopting }] }, patched);
}

/** The entry and the records are separate files, so whoever finds this unfinished finishes it. */
export async function adoptNodes(context: DirectorContext, host: Host): Promise<void> {
  if (!host.adopting?.length) return;
  for (const { deployment: name, node: id } of host.adopting) {
    const deployment = new Deployment(context, name);
    if (!(await deployment.find())) continue;
    await deployment.change((record) =>
      changeNodes(record, (node) => node.id === id && canCarryOn(node) && { host: hostRef.parse(host) }),
    );
  }
  await changeHost(context, host, () => ({ adopting: undefined }));
}

function canCarryOn(node: NodeRecord): boolean {
  return !node.missed_undo && !isOnItsWayOut(node);
}
