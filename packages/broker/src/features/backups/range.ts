import { HowdahError, type TimeRange } from "@howdah/contracts";
import type { Knex } from "knex";
import type { BackupDeps } from "../../broker.ts";
import { doneBackups } from "../../store/backups.ts";
import { type Instance, isRunning } from "../../store/instances.ts";
import { assertNotOfOtherMajor } from "./majors.ts";
import { archiveOf, nodeSideOf, reading } from "./repository.ts";

/** The times that can be restored to, on the instance's major. */
export async function rangeOf(broker: BackupDeps, instance: Instance): Promise<TimeRange | null> {
  const archive = await archiveOf(broker, instance);
  if (!archive || !(await doneBackups(broker.db, instance.deployment, instance.major).first())) return null;
  const stored = await reading(
    broker.logger,
    instance,
    isRunning(instance) ? nodeSideOf(broker, instance).range() : archive.range(instance.major),
  );
  return narrowToKept(broker.db, instance, stored);
}

export function whyNoRange({ parameters }: Instance): string {
  return parameters.continuous_archiving === "disabled"
    ? "No time can be restored to, because continuous_archiving is disabled. Only whole backups can."
    : "No time can be restored to until a backup is done and the archive has caught up with it.";
}

/** Run it under the instance's lock too: a backup may have expired since `range` was read. */
export async function assertInRange(db: Knex, instance: Instance, seen: TimeRange | null, time: string): Promise<void> {
  const range = await narrowToKept(db, instance, seen);
  const wanted = Date.parse(time);
  if (range && wanted >= Date.parse(range.start_time) && wanted <= Date.parse(range.end_time)) return;
  await assertNotOfOtherMajor(db, instance, time);
  if (!range) throw new HowdahError("invalid", "OutOfRange", whyNoRange(instance));
  throw new HowdahError("invalid", "OutOfRange", `${time} is outside the range that can be restored to.`, {
    hint: `Choose a time from ${range.start_time} to ${range.end_time}.`,
  });
}

/** A backup is marked as deleted before its files go, and must not be counted on meanwhile. */
async function narrowToKept(
  db: Knex,
  { deployment, major }: Instance,
  range: TimeRange | null,
): Promise<TimeRange | null> {
  const oldest = (await doneBackups(db, deployment, major)).at(-1)?.consistent_at;
  if (!range || !oldest || oldest > new Date(range.end_time)) return null;
  return oldest > new Date(range.start_time) ? { ...range, start_time: oldest.toISOString() } : range;
}
