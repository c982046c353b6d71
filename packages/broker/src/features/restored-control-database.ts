// A control database that comes from a backup describes the past, and the nodes have moved on.
import type { Logger } from "@howdah/host";
import { archives } from "../store/backups.ts";
import { checkKey, connect, migrate } from "../store/connect.ts";
import { recordEvent } from "../store/events.ts";
import { changeInstance, type Instance, liveInstances } from "../store/instances.ts";
import { runningOperations } from "../store/operations.ts";
import { createVault } from "../store/vault.ts";

export type RestoredInstance = Pick<Instance, "deployment" | "id" | "name"> & { interrupted: boolean };

const ABANDONED = "It was under way when the control database was backed up, and is not repeated after its restore.";

/**
 * Checks the key, and gives the instances. A create or a delete that was under way resumes. Any other operation is
 * given up: it has probably ended long since, and to restore or recover once more would discard writes.
 */
export async function adoptRestoredDatabase(
  databaseUrl: string,
  key: Buffer,
  logger: Logger,
): Promise<RestoredInstance[]> {
  const db = connect({ databaseUrl, logger });
  try {
    await migrate(db);
    await checkKey(db, createVault(key));
    return await db.transaction(async (trx) => {
      const abandoned = await runningOperations(trx)
        .whereNotIn("type", ["create", "delete"])
        .update({ state: "failed", description: ABANDONED, secrets: null, finished_at: trx.fn.now() })
        .returning(["deployment", "type"]);
      for (const { deployment, type } of abandoned) {
        await changeInstance(trx, deployment, { state: "provisioned", needs_repair: true });
        await recordEvent(trx, { deployment, actor: "operator", action: type, outcome: "failed", detail: ABANDONED });
      }
      await runningOperations(trx).where({ type: "create" }).update({ keep_nodes: true });
      // Tidying finds the backups that were made since.
      await archives(trx).update({ tidy_at: trx.fn.now() });
      // Whoever has logged out since stays logged out.
      await trx("logins").delete();
      // It may be restored on another host.
      await trx("site").delete();
      const rows = await liveInstances(trx).orderBy("created_at").select("deployment", "id", "name");
      const interrupted = new Set(abandoned.map(({ deployment }) => deployment));
      return rows.map((row) => ({ ...row, interrupted: interrupted.has(row.deployment) }));
    });
  } finally {
    await db.destroy();
  }
}
