// The repository's settings change only with a start of the control plane, so each start gives them to every instance.
// That is no update: nothing restarts and nothing pending comes along, so blocks and windows do not hold it back.
import { setTimeout as sleep } from "node:timers/promises";
import { describeError, errorCode } from "@howdah/contracts";
import type { Knex } from "knex";
import type { ArchiveDeps, BackupDeps } from "../../broker.ts";
import { doneBackups, retryBackupNow, wantBackup } from "../../store/backups.ts";
import { type Instance, liveInstances, readInstance } from "../../store/instances.ts";
import { archiveOf, nodeSideOf } from "./repository.ts";

const AT_ONCE = 4;
const LOOK_MS = 500;
const LONGEST_PAUSE_MS = 30_000;

interface Pending {
  deployment: string;
  failures: number;
  dueAtMs: number;
  /** Its newest backup has been looked for in the repository. */
  isCompared: boolean;
  isDone: boolean;
}

/** Goes on until every node has the settings, or `signal` aborts. Never rejects. */
export async function updateNodesRepository(broker: BackupDeps, signal: AbortSignal): Promise<void> {
  if (broker.noBackups) return;
  let left: Pending[] | null = null;
  while (!signal.aborted && left?.length !== 0) {
    left ??= await listInstances(broker.db).catch(() => null);
    const due = left?.filter(({ dueAtMs }) => dueAtMs <= performance.now()) ?? [];
    const work = async (): Promise<void> => {
      for (let next = due.shift(); next && !signal.aborted; next = due.shift()) await attempt(broker, next, signal);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
    left = left?.filter(({ isDone }) => !isDone) ?? null;
    await sleep(LOOK_MS, undefined, { signal }).catch(() => {});
  }
}

async function listInstances(db: Knex): Promise<Pending[]> {
  const deployments = await liveInstances(db).pluck("deployment");
  return deployments.map((deployment) => ({ deployment, failures: 0, dueAtMs: 0, isCompared: false, isDone: false }));
}

async function attempt(broker: BackupDeps, pending: Pending, signal: AbortSignal): Promise<void> {
  const { deployment } = pending;
  try {
    const instance = await readInstance(broker.db, deployment);
    // An operation may be changing the nodes.
    if (instance.state === "provisioning" || instance.state === "updating") return;
    const hasNodes = instance.state === "provisioned" || instance.state === "stopped";
    const hasReachedAll = !hasNodes || (await nodeSideOf(broker, instance).useRepository(signal));
    if (hasNodes && !pending.isCompared) await backUpIfNeeded(broker, instance);
    pending.isCompared = true;
    pending.isDone = hasReachedAll;
  } catch (error) {
    // One that was deployed without a repository has backups that fail, and name the cure.
    pending.isDone = errorCode(error) === "BackupsOff";
    if (pending.failures === 0 && !pending.isDone && !signal.aborted) {
      broker.logger.warn({ deployment }, `Cannot bring the repository's settings into use: ${describeError(error)}`);
    }
  }
  pending.dueAtMs = performance.now() + Math.min(LOOK_MS * 2 ** ++pending.failures, LONGEST_PAUSE_MS);
}

/** WAL in a new repository restores nothing without a backup there. And new keys may end a run of failures. */
async function backUpIfNeeded(broker: ArchiveDeps, instance: Instance): Promise<void> {
  const { db } = broker;
  const newest = await doneBackups(db, instance.deployment).first();
  const stored = await (await archiveOf(broker, instance))?.list();
  const isMissing = newest && !stored?.some(({ label }) => label === newest.label);
  await (isMissing ? wantBackup : retryBackupNow)(db, instance.deployment);
}
