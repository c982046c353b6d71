import { randomBytes } from "node:crypto";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { findFreePorts, unlessMissing } from "@howdah/host";
import { type Sites, settledMembership, siteIndexOf } from "../../procedures/layout.ts";
import { type DirectorContext, withLock } from "./context.ts";
import { Deployment } from "./deployment.ts";
import { listeningPorts } from "./hosts/facts.ts";
import { placeNodes } from "./hosts/placement.ts";
import { readHosts } from "./hosts/registry.ts";
import { planRepositoryHost } from "./hosts/repository.ts";
import { measureRooms, needOf, occupancyOf } from "./hosts/room.ts";
import { sshTo } from "./hosts/ssh.ts";
import { ifInReach } from "./machine.ts";
import {
  type DeploymentRecord,
  type HostFields,
  type HostRef,
  type NodeRecord,
  type NodeSpec,
  portsOf,
} from "./record.ts";

const PORTS_PER_NODE = 3;
/** One for the membership, and three for the repository host. */
const HOST_PORTS = 4;

export async function allDeployments(context: DirectorContext): Promise<Deployment[]> {
  const entries = (await unlessMissing(readdir(join(context.folder, "deployments"), { withFileTypes: true }))) ?? [];
  return entries
    .filter((entry) => entry.isDirectory() && /^[a-z0-9][a-z0-9_-]*$/.test(entry.name))
    .map(({ name }) => new Deployment(context, name));
}

/** For when no Director is open on that folder. */
export async function listLocalDeployments(folder: string): Promise<string[]> {
  return (await allDeployments({ folder, user: null })).map(({ name }) => name);
}

/** By deployment. One that cannot be read is left out, unless the caller `needsAll` to know that a host has no node. */
export async function allRecords(
  context: DirectorContext,
  { needsAll = false } = {},
): Promise<Map<string, DeploymentRecord>> {
  const records = new Map<string, DeploymentRecord>();
  for (const deployment of await allDeployments(context)) {
    const found = await deployment.find().catch((error: unknown) => (needsAll ? Promise.reject(error) : null));
    if (found) records.set(deployment.name, found);
  }
  return records;
}

/** Finds ports that no deployment holds, stopped ones included. `store` must record them before the next search. */
export function withFreePorts(
  context: DirectorContext,
  { host, count }: { host: string; count: number },
  store: (ports: number[]) => Promise<unknown>,
): Promise<unknown> {
  return withAllocationLock(context, async () => store(await freePorts(context, host, count)));
}

/** Held from counting ports, memory and disk until what was taken is on record. */
export function withAllocationLock<T>(context: DirectorContext, work: () => Promise<T>): Promise<T> {
  return withLock(context, "ports", work);
}

export interface NodesWanted {
  spec: NodeSpec;
  sites: Sites;
  indexes: number[];
  /** For a deployment that is on the control plane's machine. Otherwise new nodes go where its others are. */
  toHosts?: boolean;
}

/**
 * Gives nodes their ids, hosts and ports. An id is never used twice, so a new node cannot be taken for one that has left.
 * `present` is null for a new deployment, which goes to hosts if there are any.
 */
export function withNewNodes(
  context: DirectorContext,
  present: DeploymentRecord | null,
  wish: NodesWanted & { host: string; routerPorts?: number },
  store: (nodes: NodeRecord[], routerPorts: number[], hostFields: HostFields) => Promise<unknown>,
): Promise<unknown> {
  const { spec, sites, indexes, routerPorts = 0 } = wish;
  return withAllocationLock(context, async () => {
    const hosts = await chooseHosts(context, present, wish);
    // On hosts, all nodes of a deployment have the same ports, since no two of them share a host.
    const model = present?.nodes.find(({ host }) => host);
    const count = PORTS_PER_NODE * (hosts ? Number(!model) : indexes.length);
    const isNewOnHosts = hosts && !present?.repository_host;
    const found = await freePorts(context, wish.host, count + routerPorts + (isNewOnHosts ? HOST_PORTS : 0));
    const ports = model ? [model.port, model.info_port, model.peer_port] : found;
    const nodes = indexes.map((index, offset): NodeRecord => {
      const [port = 0, info_port = 0, peer_port = 0] = ports.slice(hosts ? 0 : offset * PORTS_PER_NODE);
      const id = `pg${index}-${randomBytes(3).toString("hex")}`;
      const [membership, host] = [settledMembership(sites, { index }), hosts?.[offset]];
      return {
        id,
        index,
        ...(host && { host }),
        port,
        info_port,
        peer_port,
        membership,
        stopped: false,
        spec,
        pending: "none",
      };
    });
    const [membership_port, ...repositoryPorts] = found.slice(count + routerPorts);
    const hostFields = isNewOnHosts
      ? { membership_port, repository_host: await planRepositoryHost(context, hosts, repositoryPorts) }
      : {};
    return store(nodes, found.slice(count, count + routerPorts), hostFields);
  });
}

/** A host for each index, or null if the nodes run on the control plane's machine. Throws if the hosts cannot take them. */
export async function chooseHosts(
  context: DirectorContext,
  present: DeploymentRecord | null,
  { spec, sites, indexes, toHosts = false }: NodesWanted,
): Promise<HostRef[] | null> {
  const hosts = await readHosts(context);
  if (!toHosts && (present ? !present.router.runs_on : hosts.length === 0)) return null;
  const rooms = await measureRooms(context, hosts, [...(await allRecords(context)).values()]);
  return placeNodes(rooms, {
    need: needOf(spec),
    zones: indexes.map((index) => sites?.names[siteIndexOf({ index })] ?? null),
    ...occupancyOf(present),
  });
}

export function indexesBelow(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

async function freePorts(context: DirectorContext, host: string, count: number): Promise<number[]> {
  const listening = await Promise.all(
    (await readHosts(context)).map((each) => ifInReach(listeningPorts(sshTo(context, each)))),
  );
  const reserved = [...(await allRecords(context)).values()].flatMap(portsOf);
  return findFreePorts(host, count, [...reserved, ...listening.flatMap((ports) => ports ?? [])]);
}
