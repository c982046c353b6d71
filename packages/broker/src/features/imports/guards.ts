// What must not happen to an instance while it is being filled, or with its backups from that time.
import { isDeepStrictEqual } from "node:util";
import { HowdahError } from "@howdah/contracts";
import type { Knex } from "knex";
import { quote } from "../../input.ts";
import { backups } from "../../store/backups.ts";
import { imports, runningImports } from "../../store/imports.ts";
import type { Instance } from "../../store/instances.ts";
import type { RestoreOrder } from "../../store/operations.ts";

/** `refused` completes "so it cannot ...". The caller holds the instance's lock, which the start of an import takes too. */
export async function assertNotImporting(db: Knex, { deployment, id, name }: Instance, refused: string): Promise<void> {
  if (!(await runningImports(db).where({ deployment }).first("id"))) return;
  const message = `Instance ${quote(name ?? id)} is being filled by an import, so it cannot ${refused}.`;
  throw new HowdahError("refused", "ImportRunning", message, {
    hint: 'Let the import end, cut it over or cancel it first: on the dashboard, or with "howdah import".',
  });
}

/** Other updates only restart nodes, which an import survives, and may be what repairs them. */
export async function assertUpdateSparesImport(
  db: Knex,
  instance: Instance,
  next: Pick<Instance, "major" | "parameters">,
): Promise<void> {
  if (next.major !== instance.major) await assertNotImporting(db, instance, "be upgraded");
  const changed = (["roles", "databases", "install_plugins"] as const).find(
    (name) => !isDeepStrictEqual(instance.parameters[name] ?? [], next.parameters[name] ?? []),
  );
  if (changed) await assertNotImporting(db, instance, `have its parameter ${changed} changed`);
}

/** Data from the middle of an import is incomplete, and its nodes would wait for a source whose password is erased. */
export async function assertNotDuringImport(db: Knex, { source: deployment, point }: RestoreOrder): Promise<void> {
  if ("latest" in point) return;
  const at =
    "time" in point
      ? new Date(point.time)
      : (await backups(db).where({ deployment, label: point.label }).first())?.consistent_at;
  if (!at) return;
  const during = await imports(db)
    .where({ deployment })
    .where("created_at", "<", at)
    .where("finished_at", ">", at)
    .first();
  if (!during?.finished_at) return;
  const [from, to] = [during.created_at, during.finished_at].map((time) => time.toISOString());
  throw new HowdahError("refused", "DuringImport", `An import was filling the instance from ${from} to ${to}.`, {
    hint: "Choose a time or a backup from before or after it.",
  });
}
