// Chooses hosts for new nodes.
//
// Invariant: no two nodes of a deployment share a host, and no host is promised more memory or disk than it has.
import { HowdahError } from "@howdah/contracts";
import type { HostRef } from "../record.ts";

export interface Resources {
  memory_mb: number;
  disk_mb: number;
}

export interface Room {
  host: HostRef;
  zone: string;
  collation: string;
  /** What no node has been promised. */
  free: Resources;
  /** Why it takes no node, such as "is drained". */
  closed: string | null;
}

export interface Demand {
  need: Resources;
  /** One for each new node: the zone that its site names, or null for any. */
  zones: (string | null)[];
  /** The ids of the hosts that have a node of the deployment. */
  taken: string[];
  /** Of those, the ones whose node stays. */
  neighbours: string[];
}

/** It prefers hosts that sort text alike, then the zones with the fewest of the nodes, then the most free memory. */
export function placeNodes(rooms: Room[], demand: Demand): HostRef[] {
  let open = rooms.filter((room) => !obstacleOf(room, demand));
  assertEnough(rooms, open, demand);
  const settled = rooms.filter(({ host }) => demand.neighbours.includes(host.id));
  return demand.zones.map((zone) => {
    const alike = (room: Room, among: Room[]): number =>
      among.filter(({ collation }) => collation === room.collation).length;
    const inZone = (room: Room): number => settled.filter((each) => each.zone === room.zone).length;
    const [best] = open
      .filter((room) => zone === null || room.zone === zone)
      .sort(
        (a, b) =>
          alike(b, settled) - alike(a, settled) ||
          alike(b, open) - alike(a, open) ||
          inZone(a) - inZone(b) ||
          b.free.memory_mb - a.free.memory_mb,
      );
    if (!best) throw new Error("There are fewer hosts than were counted.");
    settled.push(best);
    open = open.filter((room) => room !== best);
    return best.host;
  });
}

function assertEnough(rooms: Room[], open: Room[], demand: Demand): void {
  const shortfalls = [...new Set(demand.zones)].flatMap((zone) => {
    const wanted = demand.zones.filter((each) => each === zone).length;
    const missing = wanted - open.filter((room) => zone === null || room.zone === zone).length;
    return missing > 0
      ? `${missing} more ${missing === 1 ? "host" : "hosts"}${zone === null ? "" : ` in zone ${zone}`}`
      : [];
  });
  if (shortfalls.length === 0) return;
  const obstacles = rooms.flatMap((room) => {
    const obstacle = demand.taken.includes(room.host.id) ? null : obstacleOf(room, demand);
    return obstacle ? `${room.host.name} ${obstacle}.` : [];
  });
  const message = [
    `This needs ${shortfalls.join(" and ")}, since no two nodes of an instance share one.`,
    ...obstacles,
  ];
  throw new HowdahError("refused", "TooFewHosts", message.join(" "), {
    hint: 'The operator adds one with "howdah host add".',
  });
}

function obstacleOf({ host, free, closed }: Room, { need, taken }: Demand): string | null {
  if (taken.includes(host.id)) return "has a node of the instance";
  return closed ?? describeShortage(free, need);
}

export function describeShortage(free: Resources, need: Resources): string | null {
  for (const [resource, name] of [
    ["memory_mb", "memory"],
    ["disk_mb", "disk"],
  ] as const) {
    if (need[resource] > 0 && free[resource] < need[resource])
      return `has ${Math.max(free[resource], 0)} MB of ${name} left to give, not ${need[resource]}`;
  }
  return null;
}
