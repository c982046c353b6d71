import type { ArchiveLocation, BackupOrder, StoredBackup, TimeRange, Verification } from "@howdah/contracts";
import { readHoldings, restorableRange } from "@howdah/host";
import { flushArchive, sendRepository, takeBackup } from "../cluster/archiving.ts";
import { locateAgents } from "../cluster/connect.ts";
import { findPrimary } from "../cluster/primary.ts";
import type { Director, TaskContext } from "../directors/director.ts";
import { withoutOperation } from "../directors/director.ts";
import type { Manifest } from "../manifest/schema.ts";
import { Procedures } from "../procedures/procedures.ts";
import type { Restore } from "../procedures/restore.ts";

/** The backups of an instance that has nodes. Every call may be repeated. */
export interface InstanceBackups {
  /** Gives the nodes the repository's present settings, and nothing else. False if some have yet to get them. */
  useRepository(signal: AbortSignal): Promise<boolean>;
  /** Takes a full backup, on whichever node is the primary. The same id again joins that backup, or finds it. */
  backUp(order: BackupOrder, signal: AbortSignal): Promise<StoredBackup>;
  /** Returns once all that is committed is in the archive, unless archiving is off. */
  flush(signal?: AbortSignal): Promise<void>;
  /** It ends now while archiving works, since a restore flushes first. */
  range(): Promise<TimeRange | null>;
  /** See `Procedures.restore`. */
  restore(restore: Omit<Restore, "source">, task: TaskContext): Promise<void>;
  /** Restores a backup into a scratch node, reads it all, and removes it. */
  verify(label: string, task: TaskContext): Promise<Verification>;
}

/** `manifest` has its variables filled in. */
export function backupsOf(director: Director, manifest: Manifest, location: ArchiveLocation): InstanceBackups {
  const { name } = manifest;
  const procedures = new Procedures(director);
  const useRepository = async (signal: AbortSignal): Promise<boolean> => {
    const agents = await locateAgents(director, manifest);
    const task = withoutOperation("repository", signal);
    if (agents.reloadsConfig) return director.useRepository(name, location, task).then(() => true);
    // This Director cannot change a config without a restart. For nodes that were missed, it tells if that matters.
    const missed = await sendRepository(agents, location.repository, signal);
    if (!agents.stopped && missed.some(({ node }) => !node.stopped)) await director.useRepository(name, location, task);
    return missed.every(({ refused }) => refused);
  };
  return {
    useRepository,

    async backUp(order, signal) {
      await useRepository(signal);
      await director.fetchBackup?.(name, order, withoutOperation("backup", signal));
      return takeBackup(await locateAgents(director, manifest), order, signal);
    },

    flush: async (signal) => flushArchive(await locateAgents(director, manifest), signal),

    async range() {
      const [holdings, primary] = await Promise.all([
        readHoldings(director.pgBackRest(location)),
        locateAgents(director, manifest)
          .then((agents) => findPrimary(agents, { timeoutMs: 0 }))
          .catch(() => null),
      ]);
      const archiving = primary?.status.archiving;
      // Until a new primary has written its era, the newest one in the repository may be another's.
      const isLive = archiving?.enabled && !archiving.problem && holdings.eras.at(-1)?.term === primary?.status.term;
      return restorableRange(holdings, isLive ? Date.now() : undefined);
    },

    restore: (restore, task) => procedures.restore(name, { ...restore, source: location }, task),

    async verify(label, task) {
      await director.useRepository(name, location, task);
      return procedures.verify(name, label, task);
    },
  };
}
