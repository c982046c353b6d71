// From a plan to an open scratch PostgreSQL.
import { createHash } from "node:crypto";
import { readFile, rm, statfs, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describeError, errorCode, HowdahError, type PostgresSettings } from "@howdah/contracts";
import {
  assertKnownFormat,
  type BaseBackup,
  copyingProcesses,
  historyFileName,
  type PgBackRest,
  type Replay,
  type RestorePlan,
  SEGMENT_BYTES,
} from "@howdah/host";
import { readHistory } from "../data/timelines.ts";
import type { Scratch } from "./scratch.ts";

/** Room for the WAL that replay fetches, and for the cluster that still serves from the same disk. */
const SPARE_BYTES = 8 * SEGMENT_BYTES;
const NO_LATER_COMMIT = "recovery ended before configured recovery target was reached";

/** The data ends up on a timeline above `afterTimeline`. */
export async function replay(
  scratch: Scratch,
  backrest: PgBackRest,
  plan: RestorePlan,
  afterTimeline = 0,
): Promise<void> {
  await fetchSoundBackup(scratch, backrest, plan);
  await assertKnownFormat(scratch.data);
  const env = { ...backrest.environment(), PGBACKREST_STANZA: plan.backup.stanza, PGBACKREST_PG1_PATH: scratch.data };
  const followed = plan.replay?.timeline ?? plan.backup.timeline;
  // PostgreSQL takes the first number for which it finds no history file. It reads none of these.
  const blanks = Array.from({ length: Math.max(afterTimeline - followed, 0) }, (_, offset) =>
    join(scratch.data, "pg_wal", historyFileName(followed + 1 + offset)),
  );
  for (const blank of blanks) await writeFile(blank, "");

  const base = {
    restore_command: withoutLaterHistories(followed) + restoreCommand(plan),
    recovery_target_timeline: followed,
  };
  const target = targetOf(plan);
  let ranToEnd = target === null;
  await scratch.start({ ...base, ...target }, env).catch((error: unknown) => {
    // Nothing was committed between the target and the archive's end, so the end is the answer.
    if (!plan.replay || !describeError(error).includes(NO_LATER_COMMIT)) throw error;
    ranToEnd = true;
    return scratch.start(base, env);
  });
  for (const blank of blanks) await rm(blank, { force: true });

  const { timeline, ancestors } = await readHistory(scratch.data);
  if (timeline <= afterTimeline) throw new Error(`The restored data took timeline ${timeline}, which is in use.`);
  // To PostgreSQL, a segment that is missing looks like the end.
  if (ranToEnd && (ancestors.at(-1)?.endLsn ?? 0) <= (plan.replay?.through ?? 0) * SEGMENT_BYTES) {
    throw new HowdahError(
      "failed",
      "ReplayFailed",
      "The WAL ends early: the archive lacks a segment, or it is damaged.",
    );
  }
  if (ranToEnd && plan.replay) await assertIntact(scratch, backrest, plan.replay.last, env);
}

/** A damaged record looks like the end as well, and pgBackRest hands out WAL unchecked. */
async function assertIntact(
  { data }: Scratch,
  backrest: PgBackRest,
  { name, sha1 }: Replay["last"],
  env: Record<string, string>,
): Promise<void> {
  const file = join(data, "..", name);
  await backrest.run(["archive-get", name, file], { env });
  const found = createHash("sha1")
    .update(await readFile(file))
    .digest("hex");
  await rm(file);
  if (found === sha1) return;
  throw new HowdahError("failed", "ReplayFailed", `The archive's last WAL segment, ${name}, is damaged.`, {
    hint: "Restore a backup, or an earlier time.",
  });
}

/** A damaged backup gives way to an earlier one, which only has more WAL to replay. */
async function fetchSoundBackup(scratch: Scratch, backrest: PgBackRest, plan: RestorePlan): Promise<void> {
  let firstError: unknown;
  for (const backup of [plan.backup, ...plan.fallbacks]) {
    try {
      return await fetchBackup(scratch, backrest, backup);
    } catch (error) {
      if (errorCode(error) !== "BackupUnusable") throw error;
      firstError ??= error;
      await scratch.empty();
    }
  }
  throw firstError;
}

async function fetchBackup({ data, config }: Scratch, backrest: PgBackRest, backup: BaseBackup): Promise<void> {
  const { version } = config.properties.postgresql;
  if (backup.major !== version) {
    throw new HowdahError("refused", "OtherMajor", `The backup is of PostgreSQL ${backup.major}, not ${version}.`);
  }
  const { bavail, bsize } = await statfs(data);
  if (bavail * bsize < backup.database_size + SPARE_BYTES) {
    const [needed, free] = [backup.database_size + SPARE_BYTES, bavail * bsize].map((n) => Math.ceil(n / 2 ** 20));
    throw new HowdahError(
      "refused",
      "NoRoom",
      `Restoring needs ${needed} MB beside the present data; ${free} MB are free.`,
    );
  }
  const what = [`--stanza=${backup.stanza}`, `--set=${backup.label}`, `--pg1-path=${data}`];
  const how = ["--target-timeline=current", `--process-max=${copyingProcesses()}`];
  await backrest.run(["restore", ...what, ...how]).catch((error: unknown) => {
    throw new HowdahError("failed", "BackupUnusable", `Backup ${backup.label} cannot be read. ${describeError(error)}`);
  });
  // pgBackRest's recovery settings would outrank ours, and stay for ever.
  await writeFile(join(data, "postgresql.auto.conf"), "");
}

function targetOf({ replay }: RestorePlan): PostgresSettings | null {
  const promote = { recovery_target_action: "promote" };
  if (!replay) return { ...promote, recovery_target: "immediate" };
  return replay.time === null ? null : { ...promote, recovery_target_time: postgresTime(replay.time) };
}

/** In this setting PostgreSQL knows no zone by name, not even Z, and no offset past 15 hours. */
function postgresTime(time: string): string {
  const fraction = /\.\d{1,6}/.exec(time)?.[0] ?? "";
  return `${new Date(time).toISOString().slice(0, 19).replace("T", " ")}${fraction}+00`;
}

/** PostgreSQL asks for each in turn, to find a free number. The blanks answer that, and spare a call of pgBackRest. */
function withoutLaterHistories(timeline: number): string {
  return `h=%f; case $h in *.history) test $((0x\${h%%%%.*})) -le ${timeline} || exit 1;; esac; `;
}

/**
 * Segments past the plan's last are hidden, as they may have come since and hold commits after the target. Exit code
 * 1 means "no such file". PostgreSQL would take any other error for that too, unless it is above 125.
 */
function restoreCommand({ replay }: RestorePlan): string {
  const last = (((replay?.through ?? 0) >> 8) * 2 ** 32 + ((replay?.through ?? 0) & 0xff)).toString();
  const hide = replay ? `f=%f; case $f in *.*) ;; *) test $((0x\${f#????????})) -le ${last} || exit 1;; esac; ` : "";
  return `${hide}pgbackrest --no-config archive-get %f "%p"; s=$?; test $s -le 1 && exit $s; exit 255`;
}
