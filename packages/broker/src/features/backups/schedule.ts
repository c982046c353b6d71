// Whose backup is due. It is worked out from what has been done, so one that fell into a downtime is made up for.
import type { Knex } from "knex";
import type { ArchiveDeps, Broker, SourceDeps } from "../../broker.ts";
import { type ArchiveRow, archives, unfinishedBackups, wantBackup } from "../../store/backups.ts";
import { clusterOf, readInstance } from "../../store/instances.ts";
import { retentionMs } from "./retention.ts";

const PROBE_EVERY_S = 600;
const PROBES_AT_ONCE = 20;
const PROBE_TIMEOUT_MS = 700;

type Archives = Knex.QueryBuilder<ArchiveRow, ArchiveRow[]>;

/** The longest overdue first. One stays due while its backup runs, so a limit on these is one on scheduled backups. */
export function dueArchives({ db, settings, noBackups }: Pick<Broker, "db" | "settings" | "noBackups">): Archives {
  const { every_hours } = settings.backups;
  if (noBackups || every_hours === null) return archives(db).whereRaw("false");
  return archivesOfInstances(db, ["provisioned"])
    .whereRaw("retry_at <= now()")
    .whereRaw("(backed_up_at < wanted_at or backed_up_at <= now() - make_interval(secs => ?))", [every_hours * 3600])
    .orderBy(["backed_up_at", "wanted_at"]);
}

export function untidyArchives({ db, noBackups }: Pick<Broker, "db" | "noBackups">): Archives {
  if (noBackups) return archives(db).whereRaw("false");
  return archivesOfInstances(db, ["provisioned", "stopped", "deleted"]).whereRaw("tidy_at <= now()").orderBy("tidy_at");
}

/** At a start: a retention that was shortened brings the next look forward. The oldest backup goes by the age of the next. */
export async function applyRetention({ db, settings }: Pick<Broker, "db" | "settings">): Promise<void> {
  await db.raw(
    `update archives set tidy_at = least(tidy_at, due.at)
     from (
       select deployment, make_interval(secs => ?) + case when state = 'deleted' then updated_at else (
         select consistent_at from backups
         where backups.deployment = instances.deployment and status = 'done'
         order by consistent_at offset 1 limit 1
       ) end as at
       from instances
     ) as due
     where due.deployment = archives.deployment and due.at < tidy_at`,
    [retentionMs(settings.backups) / 1000],
  );
}

/** A hole in the archive ends the range until the next backup, which should not wait for its day. */
export async function probeForHoles(broker: ArchiveDeps & SourceDeps): Promise<void> {
  const { db, settings, noBackups } = broker;
  if (noBackups || settings.backups.every_hours === null) return;
  const stale = archivesOfInstances(db, ["provisioned"])
    .select("deployment")
    .whereRaw("probed_at <= now() - make_interval(secs => ?) and backed_up_at >= wanted_at", [PROBE_EVERY_S])
    .orderBy("probed_at")
    .limit(PROBES_AT_ONCE);
  const claimed = await archives(db)
    .whereIn("deployment", stale)
    .update({ probed_at: db.fn.now() })
    .returning("deployment");
  await Promise.allSettled(
    claimed.map(async ({ deployment }) => {
      const { archiving } = await clusterOf(broker, await readInstance(db, deployment)).status(PROBE_TIMEOUT_MS);
      if (!archiving?.needs_backup || archiving.failing) return;
      if (!(await unfinishedBackups(db).where({ deployment }).first())) await wantBackup(db, deployment);
    }),
  );
}

function archivesOfInstances(db: Knex, states: string[]): Archives {
  return archives(db).whereRaw(
    "exists (select from instances where instances.deployment = archives.deployment and state = any(?))",
    [states],
  );
}
