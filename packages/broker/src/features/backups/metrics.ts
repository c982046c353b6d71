import type { MetricFamily } from "@howdah/contracts";
import type { Broker } from "../../broker.ts";
import { backups } from "../../store/backups.ts";
import { gauge } from "../monitoring/families.ts";

type Counts = Record<"queued" | "running" | "done" | "damaged" | "bytes", number>;

export async function backupMetrics({ db, noBackups }: Pick<Broker, "db" | "noBackups">): Promise<MetricFamily[]> {
  const counts = await backups(db).first<Counts>(
    db.raw("count(*) filter (where status = 'queued')::integer as queued"),
    db.raw("count(*) filter (where status = 'running')::integer as running"),
    db.raw("count(*) filter (where status = 'done')::integer as done"),
    db.raw("count(*) filter (where status = 'done' and error is not null)::integer as damaged"),
    db.raw("coalesce(sum(size) filter (where status = 'done'), 0) as bytes"),
  );
  // An instance without a backup counts from its creation.
  const fleet = await db("archives")
    .join("instances", "instances.deployment", "archives.deployment")
    .whereIn("state", ["provisioned", "updating"])
    .first<{ failing: number; longest: number }>(
      db.raw("count(*) filter (where failures > 0)::integer as failing"),
      db.raw("coalesce(date_part('epoch', now() - min(greatest(backed_up_at, created_at))), 0) as longest"),
    );
  return [
    gauge("howdah_backups_enabled", "1 when backups can be made.", noBackups ? 0 : 1),
    gauge("howdah_backups_queued", "Backups that wait for their turn.", counts.queued),
    gauge("howdah_backups_running", "Backups that are being made.", counts.running),
    gauge("howdah_backups_kept", "Backups that can be restored.", counts.done),
    gauge("howdah_backups_damaged", "Kept backups that failed their latest verification.", counts.damaged),
    gauge("howdah_backups_size_bytes", "What the kept backups take in the repository, without WAL.", counts.bytes),
    gauge("howdah_instances_backup_failing", "Running instances whose latest backup failed.", fleet.failing),
    gauge(
      "howdah_backup_longest_age_seconds",
      "The longest that a running instance has gone without a backup.",
      fleet.longest,
    ),
  ];
}
