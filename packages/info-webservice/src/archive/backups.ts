import { once } from "node:events";
import { rm } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import {
  BACKUP_LEASE_MS,
  type BackupLease,
  type BackupOrder,
  type BackupSource,
  HowdahError,
  type StoredBackup,
  storedBackup,
} from "@howdah/contracts";
import {
  type BaseBackup,
  backupArguments,
  hasProcFs,
  listBackups,
  provideIdentity,
  segmentAt,
  usableFromMs,
  whileServing,
} from "@howdah/host";
import { memberOf } from "../config.ts";
import { readControlFile } from "../data/control-file.ts";
import { readHistory } from "../data/timelines.ts";
import { LongWork } from "../long-work.ts";
import { checkpoint } from "../postgres/promote.ts";
import { SUPERUSER } from "../postgres/roles.ts";
import { ownLogin, renderOptions } from "../postgres/session.ts";
import type { Archiver, Duty } from "./archiver.ts";

interface Lease {
  identity: string;
  renew(): void;
  end(): void;
  /** Rejects with the reason, once the server is gone. */
  ended: Promise<never>;
  source: Promise<BackupSource>;
}

export class Backups {
  readonly #archiver: Archiver;
  readonly #work = new LongWork<StoredBackup>();
  #lease: Lease | null = null;

  constructor(archiver: Archiver) {
    this.#archiver = archiver;
  }

  /** Null while it is still running: ask again. */
  take(order: BackupOrder): Promise<StoredBackup | null> {
    return this.#work.join(order.id, () => this.#archiver.hurried((duty) => this.#backUp(duty, order)));
  }

  /** pgBackRest takes a backup only where the repository is, so a repository host has to fetch it from here. */
  lease(request: BackupLease): Promise<BackupSource> {
    if (this.#lease?.identity !== request.server.identity) this.#lease = this.#beginLease(request, this.#lease);
    this.#lease.renew();
    return Promise.race([this.#lease.ended, this.#lease.source]);
  }

  #beginLease(request: BackupLease, former: Lease | null): Lease {
    const over = new AbortController();
    const end = (): void => over.abort(new HowdahError("unavailable", "LeaseEnded", "The backup has been given up."));
    let offer: (source: BackupSource) => void = () => {};
    const source = new Promise<BackupSource>((resolve) => {
      offer = resolve;
    });
    const serve = async (): Promise<never> => {
      // Its server has the same port.
      former?.end();
      await former?.ended.catch(() => {});
      return this.#archiver.hurried((duty) =>
        serveData(duty, request, AbortSignal.any([duty.signal, over.signal]), offer),
      );
    };
    const ended = serve();
    ended.catch(() => {});
    // The time runs only once the server listens, since a checkpoint before that may take long.
    const timer = source.then(() => setTimeout(end, BACKUP_LEASE_MS).unref());
    return {
      identity: request.server.identity,
      renew: () => void timer.then((running) => running.refresh()),
      end,
      ended,
      source,
    };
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
async function runPgBackRest(duty: Duty, order: BackupOrder): Promise<void> {
  const { server, spool, signal } = duty;
  const { config } = server;
  if (spool.backrest.location.repository_host) {
    throw new HowdahError("failed", "BackupNotFetched", "The primary moved to a host before the backup was taken.", {
      hint: "Take another.",
    });
  }
  await settleTimeline(duty);
  const args = [
    "backup",
    ...(await spool.target()),
    // A socket's path may hold only about 100 bytes.
    `--pg1-socket-path=${hasProcFs ? "/proc/self/cwd" : config.run_dir}`,
    `--pg1-port=${memberOf(config, config.node_id).port}`,
    `--pg1-user=${SUPERUSER}`,
    ...backupArguments(order),
  ];
  await spool.backrest.run(args, { cwd: config.run_dir, env: loginOf(duty), gently: order.gently ?? false, signal });
}

/** Runs the server until `signal` aborts. */
async function serveData(
  duty: Duty,
  { server, gently }: BackupLease,
  signal: AbortSignal,
  offer: (source: BackupSource) => void,
): Promise<never> {
  const { bin_dir, data_dir, run_dir } = duty.server.config;
  await settleTimeline(duty);
  const { systemId } = await readControlFile(bin_dir, data_dir);
  const setup = { ...server, identityFile: await provideIdentity(run_dir, server), lockDir: run_dir };
  const options = { env: { ...loginOf(duty), PGUSER: SUPERUSER }, signal };
  try {
    return await whileServing([...(gently ? ["nice"] : []), "pgbackrest"], setup, options, async (serving) => {
      offer({ system_id: systemId });
      if (!serving.aborted) await once(serving, "abort");
      throw serving.reason;
    });
  } finally {
    await rm(setup.identityFile, { force: true });
  }
}

/** pgBackRest reads the timeline from the control file, which a promotion's unhurried checkpoint updates only at its end. */
async function settleTimeline({ server, signal }: Duty): Promise<void> {
  const { bin_dir, data_dir } = server.config;
  const { checkpointTimeline } = await readControlFile(bin_dir, data_dir);
  if (checkpointTimeline !== (await readHistory(data_dir)).timeline) await checkpoint(server, signal);
}

function loginOf({ server }: Duty): Record<string, string> {
  return { PGOPTIONS: renderOptions(ownLogin(server.major).settings) };
}
