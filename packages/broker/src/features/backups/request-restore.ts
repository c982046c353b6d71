// Asking for a restore in place. All that can be known beforehand is checked here, while the instance serves.

import { HowdahError, pitrRequest } from "@howdah/contracts";
import type { Knex } from "knex";
import type { BackupDeps, RequestDeps } from "../../broker.ts";
import { parseRequest } from "../../input.ts";
import { requireDoneBackup, SCHEDULE, unfinishedBackups } from "../../store/backups.ts";
import { recordingRefusal } from "../../store/events.ts";
import { assertReady, type Instance, lockInstance } from "../../store/instances.ts";
import type { Operation, RestoreOrder } from "../../store/operations.ts";
import { assertNotDuringImport, assertNotImporting } from "../imports/guards.ts";
import { occupyInstance } from "../operations/add.ts";
import { assertOfPresentMajor } from "./majors.ts";
import { assertInRange, rangeOf } from "./range.ts";
import { archiveOf, assertBackupsOn, reading } from "./repository.ts";

type RestoreRequest = { requestedBy: string } & ({ backupId: string } | { time: string });

/** Has read the repository, which can be slow, and does the rest under the instance's lock. */
type Order = (trx: Knex.Transaction, present: Instance) => Promise<RestoreOrder>;

export async function restoreInstance(
  broker: BackupDeps & RequestDeps,
  seen: Instance,
  request: RestoreRequest,
): Promise<Operation> {
  const { db } = broker;
  const { deployment } = seen;
  const { requestedBy: requested_by } = request;
  const operation = await recordingRefusal(db, { deployment, actor: requested_by, action: "restore" }, async () => {
    assertBackupsOn(broker);
    assertReady(seen);
    await assertNotImporting(db, seen, "be restored");
    const order = await ("time" in request
      ? toTime(broker, seen, request.time)
      : toBackup(broker, seen, request.backupId));
    return db.transaction(async (trx) => {
      const instance = await lockInstance(trx, seen);
      assertReady(instance);
      await assertNotImporting(trx, instance, "be restored");
      const restore = await order(trx, instance);
      await assertNotDuringImport(trx, restore);
      await assertNoBackupAwaited(trx, deployment);
      return occupyInstance(trx, instance, { type: "restore", requested_by, restore });
    });
  });
  await broker.operations.wake(deployment);
  return operation;
}

async function toTime(broker: BackupDeps, instance: Instance, text: string): Promise<Order> {
  const { time } = parseRequest("body", pitrRequest, { time: text });
  const range = await rangeOf(broker, instance);
  return async (trx, present) => {
    await assertInRange(trx, present, range, time);
    return { source: instance.deployment, point: { time } };
  };
}

async function toBackup(broker: BackupDeps, instance: Instance, wanted: string): Promise<Order> {
  const { deployment } = instance;
  const { id, label } = await requireDoneBackup(broker.db, deployment, wanted);
  const archive = await archiveOf(broker, instance);
  const stored = archive ? await reading(broker.logger, instance, archive.list()) : [];
  if (!stored.some((backup) => backup.label === label)) {
    throw new HowdahError("refused", "BackupMissing", `Backup ${id} is not in the repository.`, {
      hint: "The operator may have moved the repository. Choose another backup, or ask for it to be brought back.",
    });
  }
  return async (trx, present) => {
    assertOfPresentMajor(present, await requireDoneBackup(trx, deployment, id));
    return { source: deployment, point: { label }, backupId: id };
  };
}

/** Whoever asks for a backup and then for a restore means the backup to hold the data from before. */
async function assertNoBackupAwaited(trx: Knex.Transaction, deployment: string): Promise<void> {
  const awaited = await unfinishedBackups(trx).where({ deployment }).whereNot({ requested_by: SCHEDULE }).first();
  if (!awaited) return;
  throw new HowdahError("refused", "ConcurrencyError", `Backup ${awaited.id} of the present data is not done yet.`, {
    hint: "Try again when it has finished.",
  });
}
