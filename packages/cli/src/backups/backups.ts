import { type Backup, type BackupAccepted, type BackupOverview, formatBytes } from "@howdah/contracts";
import { type AdminClient, connectAdmin } from "../client/admin-client.ts";
import { followToSuccess } from "../client/follow.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report, table } from "../terminal/output.ts";
import { suggest } from "../terminal/suggest.ts";

export async function create(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const { made } = await finish(admin, await admin("POST /instances/{instance}/backups", { instance }));
  report(options, made, `Backed up ${instance} as ${made.id} (${formatBytes(made.size ?? 0)}).`);
}

export async function verify(instance: string, wanted: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const work = await admin("POST /instances/{instance}/backups/{backup}/verify", { instance, backup: wanted });
  const { made, description } = await finish(admin, work);
  report(options, made, description);
}

export async function list(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  if (options.json) return report(options, await admin("GET /instances/{instance}/backups", { instance }), "");
  const overview = await admin("GET /instances/{instance}/backup-overview", { instance });
  const none = `${instance} has no backups. ${overview.unavailable ?? `Make one with: ${suggest(options, "backup", "create", instance)}`}`;
  report(options, overview.backups, overview.backups.length === 0 ? none : describeOverview(overview));
}

function describeOverview({ backups, pitr, pitr_problem, archiving, unavailable }: BackupOverview): string {
  const rows = backups.map(({ id, status, version, size, trigger, triggered_at, finished_at, verified_at }) => [
    id,
    status,
    version === null ? null : String(version),
    size === null ? null : formatBytes(size),
    trigger,
    triggered_at,
    finished_at,
    verified_at,
  ]);
  const remarks = [
    pitr.start_time ? `Any time from ${pitr.start_time} to ${pitr.end_time} can be restored to.` : pitr_problem,
    archiving.problem,
    unavailable,
    ...backups.slice(0, 3).map(({ id, error }) => error && `${id}: ${error}`),
  ];
  const listing = table([["ID", "STATUS", "VERSION", "SIZE", "TRIGGER", "TRIGGERED", "FINISHED", "VERIFIED"], ...rows]);
  return `${listing}\n\n${[...new Set(remarks)].filter(Boolean).join("\n")}`;
}

async function finish(admin: AdminClient, work: BackupAccepted): Promise<{ made: Backup; description: string }> {
  const { description } = await followToSuccess(admin, work.operation);
  return {
    made: await admin("GET /instances/{instance}/backups/{backup}", { instance: work.instance_id, backup: work.id }),
    description,
  };
}
