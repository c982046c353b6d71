// Counts what each host has promised to nodes.
import { HowdahError } from "@howdah/contracts";
import { members } from "../../../procedures/layout.ts";
import type { DirectorContext } from "../context.ts";
import { ifInReach } from "../machine.ts";
import { type DeploymentRecord, type HostRef, hostRef, limitsOf, type NodeRecord, type NodeSpec } from "../record.ts";
import { type Demand, describeShortage, type Resources, type Room } from "./placement.ts";
import { type Host, readHosts } from "./registry.ts";
import { sshTo } from "./ssh.ts";

/** What a router usually takes. Every host runs one for each deployment. */
const ROUTER_MEMORY_MB = 64;

export function needOf(spec: NodeSpec): Resources {
  const { disk_size_mb } = spec.properties["postgresql-info-webservice"].parachute;
  return { memory_mb: limitsOf(spec).memory_mb, disk_mb: disk_size_mb ?? 0 };
}

export function nodesOn({ id }: HostRef, record: DeploymentRecord): NodeRecord[] {
  return record.nodes.filter(({ host }) => host?.id === id);
}

export function reservedOn(host: HostRef, records: DeploymentRecord[]): Resources {
  const needs = records.flatMap((record) => nodesOn(host, record)).map(({ spec }) => needOf(spec));
  const routers = records.filter(({ router }) => router.runs_on).length;
  return {
    memory_mb: needs.reduce((sum, { memory_mb }) => sum + memory_mb, routers * ROUTER_MEMORY_MB),
    disk_mb: needs.reduce((sum, { disk_mb }) => sum + disk_mb, 0),
  };
}

export function measureRooms(context: DirectorContext, hosts: Host[], records: DeploymentRecord[]): Promise<Room[]> {
  const measure = async (host: Host): Promise<Room> => {
    const isUp = (await ifInReach(sshTo(context, host).run("true", [], { unprivileged: true }))) !== null;
    const closed = host.drain ? "is drained" : isUp ? null : "is out of reach";
    return {
      host: hostRef.parse(host),
      zone: host.zone,
      collation: host.collation,
      free: freeOn(host, records),
      closed,
    };
  };
  return Promise.all(hosts.map(measure));
}

export function occupancyOf(record: DeploymentRecord | null): Pick<Demand, "taken" | "neighbours"> {
  const idsOf = (nodes: NodeRecord[] = []): string[] => nodes.flatMap(({ host }) => host?.id ?? []);
  return { taken: idsOf(record?.nodes), neighbours: idsOf(record?.nodes.filter(({ replaced }) => !replaced)) };
}

/** For a change of plan that gives the nodes more memory or disk where they are. */
export async function assertRoomToGrow(
  context: DirectorContext,
  records: DeploymentRecord[],
  record: DeploymentRecord,
  target: { node: NodeSpec; nodeCount: number },
): Promise<void> {
  const wanted = needOf(target.node);
  for (const host of await readHosts(context)) {
    const node = members(record).find((each) => each.host?.id === host.id && each.index < target.nodeCount);
    if (!node) continue;
    const has = needOf(node.spec);
    const more = { memory_mb: wanted.memory_mb - has.memory_mb, disk_mb: wanted.disk_mb - has.disk_mb };
    const shortage = describeShortage(freeOn(host, records), more);
    if (shortage)
      throw new HowdahError("refused", "NoRoom", `${node.id} cannot grow: its host ${host.name} ${shortage}.`, {
        hint: "The operator can drain that host onto larger ones.",
      });
  }
}

function freeOn(host: Host, records: DeploymentRecord[]): Resources {
  const reserved = reservedOn(host, records);
  return { memory_mb: host.memory_mb - reserved.memory_mb, disk_mb: host.disk_mb - reserved.disk_mb };
}
