// Unbinds that found no primary. The nodes are told to refuse the login, which needs none, and a row here stays until
// a primary has dropped the role.
import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "@howdah/contracts";
import type { Untold } from "@howdah/deployer";
import type { Knex } from "knex";
import type { InstanceDeps, LogDeps } from "../../broker.ts";
import { clusterOf, type Instance, instances, readInstance } from "../../store/instances.ts";
import type { RunningWorker } from "../durable-work.ts";

interface RevokedLogin {
  role: string;
  deployment: string;
  revoked_at: Date;
}

const IDLE_LOOK_MS = 5000;
const PENDING_LOOK_MS = 500;

function revokedLogins(db: Knex): Knex.QueryBuilder<RevokedLogin, RevokedLogin[]> {
  return db<RevokedLogin, RevokedLogin[]>("revoked_logins");
}

export async function recordRevocation(db: Knex, { deployment }: Instance, role: string): Promise<void> {
  await revokedLogins(db).insert({ role, deployment }).onConflict("role").ignore();
}

/** By role, the time of each unbind whose role is still to be dropped. */
export async function readRevocations(db: Knex, { deployment }: Instance): Promise<Record<string, number>> {
  const rows = await revokedLogins(db).where({ deployment });
  return Object.fromEntries(rows.map(({ role, revoked_at }) => [role, revoked_at.getTime()]));
}

export async function announceRevocations(broker: InstanceDeps, instance: Instance): Promise<Untold> {
  return clusterOf(broker, instance).refuseLogins(await readRevocations(broker.db, instance));
}

/** Every step may be repeated, so several workers need no lock. */
export function startRevocationWorker(broker: InstanceDeps & LogDeps): RunningWorker {
  const stopping = new AbortController();
  const { signal } = stopping;
  const underWay = new Set<string>();
  const loop = async (): Promise<void> => {
    while (!signal.aborted) {
      const pending = await revokedLogins(broker.db)
        .whereNotIn("deployment", instances(broker.db).where({ state: "stopped" }).select("deployment"))
        .distinct()
        .pluck("deployment")
        .catch(() => []);
      // One instance whose nodes are silent must not hold up the others.
      for (const deployment of pending.filter((each) => !underWay.has(each))) {
        underWay.add(deployment);
        finishRevocations(broker, deployment)
          .catch((error: unknown) =>
            broker.logger.debug({ deployment }, `A login is not dropped yet: ${describeError(error)}`),
          )
          .finally(() => underWay.delete(deployment));
      }
      await sleep(pending.length > 0 ? PENDING_LOOK_MS : IDLE_LOOK_MS, undefined, { signal }).catch(() => {});
    }
  };
  const looping = loop();
  return {
    async stop() {
      stopping.abort();
      await looping;
    },
  };
}

async function finishRevocations(broker: InstanceDeps & LogDeps, deployment: string): Promise<void> {
  const { db } = broker;
  const instance = await readInstance(db, deployment);
  if (instance.state === "deleted") return void (await revokedLogins(db).where({ deployment }).delete());
  if (instance.state !== "provisioned" && instance.state !== "updating") return;
  await announceRevocations(broker, instance);
  const cluster = clusterOf(broker, instance);
  if (!(await cluster.status()).primary) return;
  for (const { role } of await revokedLogins(db).where({ deployment })) {
    await cluster.dropRole(role);
    // An operation may yet put back the data from before the drop.
    if (instance.state === "updating") continue;
    await revokedLogins(db).where({ role }).delete();
    broker.logger.info({ instance: instance.id, role }, "A login that was revoked without a primary is dropped");
  }
}
