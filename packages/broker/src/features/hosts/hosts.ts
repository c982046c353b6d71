// The operator's commands on hosts. Each instance that has to move gets an operation of its own.
import { type AddHostRequest, describeError, type HostChange, type HostSummary, HowdahError } from "@howdah/contracts";
import type { Broker, ClusterDeps, RequestDeps } from "../../broker.ts";
import { liveInstances } from "../../store/instances.ts";
import { hostsOf, requestMove } from "./move.ts";

export type HostDeps = ClusterDeps & RequestDeps;

export async function listHosts({ db, deployer }: Pick<Broker, "db" | "deployer">): Promise<HostSummary[]> {
  const hosts = (await deployer.director.hosts?.list()) ?? [];
  if (hosts.length === 0) return [];
  const rows = await liveInstances(db).select("deployment", "id", "name");
  const instances = new Map(rows.map((row) => [row.deployment, row]));
  return hosts.map((host) => ({
    ...host,
    nodes: host.nodes.map(({ id, deployment }) => ({
      id,
      instance_id: instances.get(deployment)?.id ?? deployment,
      instance_name: instances.get(deployment)?.name ?? null,
    })),
  }));
}

/** Instances that have waited for a place since a host was lost move at once. */
export async function addHost(broker: HostDeps, request: AddHostRequest, requestedBy: string): Promise<HostChange> {
  const { toMove, warnings } = await hostsOf(broker.deployer).add(request);
  const moves = await moveAll(broker, toMove, requestedBy);
  const waiting = moves.flatMap(({ instance_id, instance_name, refusal }) =>
    refusal ? `${instance_name ?? instance_id} still has a node on a lost host. ${refusal}` : [],
  );
  return { name: request.name, moves: moves.filter(({ operation }) => operation), warnings: [...warnings, ...waiting] };
}

export async function drainHost(
  broker: HostDeps,
  name: string,
  { primariesOnly, requestedBy }: { primariesOnly: boolean; requestedBy: string },
): Promise<HostChange> {
  const toMove = await hostsOf(broker.deployer).drain(name, { primariesOnly });
  // A stopped instance has no primary.
  const stopped = primariesOnly ? await liveInstances(broker.db).where({ state: "stopped" }).pluck("deployment") : [];
  return {
    name,
    moves: await moveAll(
      broker,
      toMove.filter((each) => !stopped.includes(each)),
      requestedBy,
    ),
    warnings: [],
  };
}

export async function undrainHost({ deployer }: HostDeps, name: string): Promise<HostChange> {
  await hostsOf(deployer).undrain(name);
  return { name, moves: [], warnings: [] };
}

export async function removeHost(
  broker: HostDeps,
  name: string,
  { lost, requestedBy }: { lost: boolean; requestedBy: string },
): Promise<HostChange> {
  const toMove = await hostsOf(broker.deployer).remove(name, { lost });
  return { name, moves: await moveAll(broker, toMove, requestedBy), warnings: [] };
}

/** An instance that is busy or stopped holds up no other. */
async function moveAll(broker: HostDeps, deployments: string[], requestedBy: string): Promise<HostChange["moves"]> {
  const moves: HostChange["moves"] = [];
  for (const instance of await liveInstances(broker.db).whereIn("deployment", deployments).orderBy("created_at")) {
    const label = { instance_id: instance.id, instance_name: instance.name };
    try {
      moves.push({ ...label, operation: (await requestMove(broker, instance, requestedBy)).id, refusal: null });
    } catch (error) {
      if (!(error instanceof HowdahError)) throw error;
      moves.push({ ...label, operation: null, refusal: describeError(error) });
    }
  }
  return moves;
}
