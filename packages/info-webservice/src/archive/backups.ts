import { availableParallelism } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { type BackupOrder, type StoredBackup, storedBackup } from "@howdah/contracts";
import { type BaseBackup, hasProcFs, ID_ANNOTATION, listBackups, segmentAt, usableFromMs } from "@howdah/host";
import { memberOf } from "../config.ts";
import { readControlFile } from "../data/control-file.ts";
import { readHistory } from "../data/timelines.ts";
import { LongWork } from "../long-work.ts";
import { checkpoint } from "../postgres/promote.ts";
import { SUPERUSER } from "../postgres/roles.ts";
import { ownLogin, renderOptions } from "../postgres/session.ts";
import type { Archiver, Duty } from "./archiver.ts";

const MOST_PROCESSES = 4;

export class Backups {
  readonly #archiver: Archiver;
  readonly #work = new LongWork<StoredBackup>();

  constructor(archiver: Archiver) {
    this.#archiver = archiver;
  }

  /** Null while it is still running: ask again. */
  take(order: BackupOrder): Promise<StoredBackup | null> {
    return this.#work.join(order.id, () => this.#archiver.hurried((duty) => this.#backUp(duty, order)));
  }

  async #backUp(duty: Duty, order: BackupOrder): Promise<StoredBackup> {
    const { spool, primary, signal } = duty;
    const find = async (): Promise<BaseBackup | undefined> =>
      (await listBackups(spool.backrest, signal)).find(({ id }) => id === order.id);
    const backup = (await find()) ?? (await runPgBackRest(duty, order).then(find));
    if (!backup) throw new Error("pgBackRest has ended, but the repository does not list the backup.");
    await this.#archiver.inTurn(async () => {
      const gapBefore = primary.era?.gapBefore ?? null;
      if (gapBefore !== null && segmentAt(backup.startLsn) >= gapBefore) await primary.changeEra({ gapBefore: null });
    });
    // So that every moment after this answer can be restored.
    await sleep(Math.min(Math.max(usableFromMs(backup) - Date.now(), 0), 1000));
    return storedBackup.parse(backup);
  }
}

/** pgBackRest lists a backup only once its WAL is in the archive, so one on a dead branch is never listed. */
async function runPgBackRest({ server, spool, signal }: Duty, { id, gently = false }: BackupOrder): Promise<void> {
  const { config } = server;
  // pgBackRest reads the timeline from the control file, which a promotion's unhurried checkpoint updates only at its end.
  const { checkpointTimeline } = await readControlFile(config.bin_dir, config.data_dir);
  if (checkpointTimeline !== (await readHistory(config.data_dir)).timeline) await checkpoint(server, signal);
  const args = [
    "backup",
    ...(await spool.target()),
    // A socket's path may hold only about 100 bytes.
    `--pg1-socket-path=${hasProcFs ? "/proc/self/cwd" : config.run_dir}`,
    `--pg1-port=${memberOf(config, config.node_id).port}`,
    `--pg1-user=${SUPERUSER}`,
    "--type=full",
    "--start-fast",
    "--repo1-bundle",
    "--no-resume",
    "--no-expire-auto",
    "--no-archive-mode-check",
    "--archive-timeout=600",
    `--process-max=${gently ? 1 : copyingProcesses()}`,
    `--annotation=${ID_ANNOTATION}=${id}`,
  ];
  await spool.backrest.run(args, {
    cwd: config.run_dir,
    env: { PGOPTIONS: renderOptions(ownLogin(server.major).settings) },
    gently,
    signal,
  });
}

export function copyingProcesses(): number {
  return Math.min(availableParallelism(), MOST_PROCESSES);
}
