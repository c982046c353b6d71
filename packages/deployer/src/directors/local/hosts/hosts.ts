// What an operator can do with hosts.
import { describeError, errorCode, type HostState, HowdahError } from "@howdah/contracts";
import { servingPrimary } from "../../../cluster/health.ts";
import { isMovingData } from "../../../procedures/layout.ts";
import type { HostReport, Hosts, TaskContext } from "../../director.ts";
import { allRecords, withAllocationLock } from "../allocate.ts";
import type { LocalCatalog } from "../catalog.ts";
import type { DirectorContext } from "../context.ts";
import type { Deployment } from "../deployment.ts";
import { ifInReach } from "../machine.ts";
import type { DeploymentRecord, HostRef } from "../record.ts";
import { admit, scanKeys } from "./admit.ts";
import { assertCanMove, move } from "./move.ts";
import { changeHost, type Host, readHosts, readRegistry, requireHost } from "./registry.ts";
import { nodesOn, reservedOn } from "./room.ts";
import { sshTo } from "./ssh.ts";
import { vacate } from "./upkeep.ts";
import { describeMixedCollations } from "./warnings.ts";

type OpenDeployment = (name: string, task?: TaskContext) => Deployment;

export function openHosts(context: DirectorContext, catalog: LocalCatalog, open: OpenDeployment): Hosts {
  return {
    exist: async () => (await readRegistry(context)).hosts.length > 0,

    async list() {
      const hosts = await readHosts(context);
      if (hosts.length === 0) return [];
      const records = await allRecords(context);
      return Promise.all(hosts.map((host) => describeHost(context, open, host, { hosts, records })));
    },

    scanKeys,

    async add(request) {
      const warnings = await admit(context, request, await catalog.defaultPostgres());
      const { hosts } = await readRegistry(context);
      return {
        warnings,
        toMove: await deploymentsOn(
          context,
          hosts.filter(({ lost }) => lost),
        ),
      };
    },

    async drain(name, { primariesOnly }) {
      const host = await requireHost(context, name);
      const drain: Host["drain"] = primariesOnly ? "primaries" : "nodes";
      const supposed = (await readRegistry(context)).hosts.map((each) =>
        each.id === host.id ? { ...each, drain } : each,
      );
      for (const deployment of primariesOnly ? [] : await deploymentsOn(context, [host])) {
        await assertCanMove(open(deployment), supposed).catch((error: unknown) => {
          if (errorCode(error) !== "TooFewHosts") throw error;
          const hint = "For a reboot, --primaries-only is enough.";
          throw new HowdahError("refused", "TooFewHosts", `${name} cannot be emptied. ${describeError(error)}`, {
            hint,
          });
        });
      }
      await withAllocationLock(context, () => changeHost(context, host, () => ({ drain })));
      return deploymentsOn(context, [host]);
    },

    async undrain(name) {
      await changeHost(context, await requireHost(context, name), () => ({ drain: undefined }));
    },

    remove: (name, { lost }) => (lost ? giveUp(context, name) : removeEmpty(context, name)),

    async assertCanMove(name) {
      const deployment = open(name);
      // A move first settles what a lost host has cut off. That lets apps in again, and must not wait for a spare host.
      if (isMovingData(await deployment.read())) return;
      await assertCanMove(deployment, (await readRegistry(context)).hosts);
    },

    move(name, task) {
      const deployment = open(name, task);
      return deployment.withLock("disks", () => move(deployment, task));
    },
  };
}

async function removeEmpty(context: DirectorContext, name: string): Promise<string[]> {
  const host = await requireHost(context, name);
  await withAllocationLock(context, async () => {
    const count = [...(await allRecords(context, { needsAll: true })).values()].flatMap((record) =>
      nodesOn(host, record),
    ).length;
    if (count > 0) {
      throw new HowdahError("refused", "HostInUse", `${name} has ${count} ${count === 1 ? "node" : "nodes"}.`, {
        hint: `Run "howdah host drain ${name}" first. If it is gone for good, add --lost.`,
      });
    }
    await sshTo(context, host).run("true");
    // So that nothing is started on it any more, and a crash leaves the rest to the workers.
    await changeHost(context, host, () => ({ lost: true }));
  });
  await ifInReach(vacate(context, host));
  return [];
}

/** It may be repeated, for instances that could not move the first time. */
async function giveUp(context: DirectorContext, name: string): Promise<string[]> {
  const namesakes = (await readRegistry(context)).hosts.filter((host) => host.name === name);
  const stranded = await deploymentsOn(context, namesakes);
  if (stranded.length > 0 && namesakes.every(({ lost }) => lost)) return stranded;
  const host = await requireHost(context, name);
  if ((await problemOf(context, host)) === null) {
    if (stranded.length === 0) return removeEmpty(context, name);
    throw new HowdahError("refused", "HostInReach", `${name} answers, so it is not lost.`, {
      hint: `Run "howdah host drain ${name}", and then remove it.`,
    });
  }
  await withAllocationLock(context, () => changeHost(context, host, () => ({ lost: true })));
  return deploymentsOn(context, namesakes);
}

async function deploymentsOn(context: DirectorContext, hosts: HostRef[]): Promise<string[]> {
  const records = [...(await allRecords(context, { needsAll: true }))];
  return records.flatMap(([name, record]) => (hosts.some((host) => nodesOn(host, record).length > 0) ? name : []));
}

async function describeHost(
  context: DirectorContext,
  open: OpenDeployment,
  host: Host,
  { hosts, records }: { hosts: Host[]; records: Map<string, DeploymentRecord> },
): Promise<HostReport> {
  const { name, address, zone, system, drain } = host;
  const nodes = [...records].flatMap(([deployment, record]) =>
    nodesOn(host, record).map(({ id }) => ({ id, deployment })),
  );
  const isPrimary = async ({ id, deployment }: HostReport["nodes"][number]): Promise<boolean> =>
    servingPrimary(
      await open(deployment)
        .readNodes()
        .catch(() => []),
    )?.node.id === id;
  const problem = await problemOf(context, host);
  const stateOf = async (): Promise<HostState> => {
    if (problem) return "unreachable";
    if (!drain) return "ready";
    const isBusy = drain === "nodes" ? nodes.length > 0 : (await Promise.all(nodes.map(isPrimary))).includes(true);
    return isBusy ? "draining" : "drained";
  };
  const reserved = reservedOn(host, [...records.values()]);
  const isOddOne = hosts.filter(({ collation }) => collation === host.collation).length * 2 <= hosts.length;
  return {
    name,
    address,
    zone,
    state: await stateOf(),
    nodes,
    system,
    memory_mb: { reserved: reserved.memory_mb, total: host.memory_mb },
    disk_mb: { reserved: reserved.disk_mb, total: host.disk_mb },
    problem,
    warnings: isOddOne ? describeMixedCollations(hosts) : [],
  };
}

function problemOf(context: DirectorContext, host: HostRef): Promise<string | null> {
  return sshTo(context, host)
    .run("true", [], { once: true, unprivileged: true, timeoutMs: 10_000 })
    .then(() => null, describeError);
}
