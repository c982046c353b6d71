import { backupOverviewOf } from "@howdah/broker";
import type { Backup, BackupOverview, BackupStatus, InstanceState, Restore } from "@howdah/contracts";
import { type Badge, badge } from "../badges.ts";
import { formatBytes, formatDuration, plural } from "../format.ts";
import { withQuery } from "../paths.ts";
import { pageOf } from "../rendering/paging.ts";
import { obstacleOf } from "./actions.ts";
import type { Tab, TabContext } from "./context.ts";

const STATUSES: Record<BackupStatus, Badge> = {
  queued: badge("Queued", "neutral", "clock"),
  running: badge("Running", "busy"),
  done: badge("Done", "good"),
  failed: badge("Failed", "bad"),
  deleted: badge("Expired", "neutral"),
};

const HOUR_MS = 3_600_000;
const RESTORES_SHOWN = 5;

export const backupsTab: Tab = {
  path: "/backups",
  label: "Backups",
  view: "instance/backups",
  refreshMs: 3000,
  load: async (context) => ({
    ...backupsView(await backupOverviewOf(context.broker, context.instance), context, context.instance.major),
    otherDatabases: (context.instance.parameters.databases ?? []).map((database) => ({
      database,
      href: withQuery(`${context.base}/export`, { database }),
    })),
  }),
};

export function backupsView(
  overview: BackupOverview,
  { cluster: { state, primary }, base, query }: Pick<TabContext, "cluster" | "base" | "query">,
  major?: number,
): object {
  const { unavailable, archiving, schedule, pitr, pitr_problem, restores } = overview;
  const hrefOf = (page: number): string => withQuery(`${base}/backups`, { page });
  const [backups, pager] = pageOf(overview.backups, query.number("page"), hrefOf);
  return {
    unavailable,
    obstacle: obstacleOf(state),
    serves: primary !== null,
    backups: backups.map((backup) => backupRow(backup, major)),
    pager,
    archiving: { ...archiving, status: archivingBadge(overview, state) },
    schedule: describeSchedule(schedule),
    retention: plural(schedule.retention_days, "day"),
    range: pitr.start_time && pitr.end_time ? pitr : null,
    noRange: pitr_problem ?? "No time can be restored yet.",
    restores: restores.slice(0, RESTORES_SHOWN).map(restoreRow),
  };
}

function archivingBadge({ archiving, unavailable }: BackupOverview, state: InstanceState): Badge {
  if (!archiving.enabled || unavailable) return badge("Archiving is off", "neutral");
  if (archiving.problem) return badge("Archiving fails", "bad");
  return state === "provisioned" || state === "updating" ? badge("Archiving", "good") : badge("Not running", "neutral");
}

function describeSchedule({ every_hours }: BackupOverview["schedule"]): string {
  if (every_hours === null) return "On request only";
  return every_hours === 24 ? "Daily" : `Every ${formatDuration(every_hours * HOUR_MS)}`;
}

function backupRow(backup: Backup, major?: number): object {
  const { id, status, version, size, started_at, finished_at, trigger, error } = backup;
  const formerMajor = major && version && version !== major ? version : null;
  return {
    ...backup,
    badge: status === "done" && error ? badge("Failed its check", "bad") : STATUSES[status],
    origin: trigger === "schedule" ? "Scheduled" : "On request",
    size: size === null ? "–" : formatBytes(size),
    took: started_at && finished_at ? formatDuration(Date.parse(finished_at) - Date.parse(started_at)) : "–",
    formerMajor,
    restorePath: status === "done" && !formerMajor && withQuery("/backups/restore", { backup: id }),
  };
}

function restoreRow(restore: Restore): object {
  return { ...restore, badge: STATUSES[restore.status] };
}
