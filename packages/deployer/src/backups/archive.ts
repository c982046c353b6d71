import { type StoredBackup, storedBackup, type TimeRange } from "@howdah/contracts";
import {
  basesSince,
  breakInArchive,
  destroyArchive,
  expireBackups,
  listBackups,
  type PgBackRest,
  readHoldings,
  restorableRange,
} from "@howdah/host";

/** One instance's part of the repository. It needs no node, so it serves deleted instances too. */
export interface Archive {
  /** The newest first. */
  list(): Promise<StoredBackup[]>;
  /** The times that the repository alone can restore, by default on the major of its newest backup. */
  range(major?: number): Promise<TimeRange | null>;
  /** The time at which a restore of the latest data stops short, for lack of WAL. Null if it does not. */
  breaksOffAt(): Promise<string | null>;
  /** Lists of labels, the newest first. While one of each list is kept, no time after `since` is lost. */
  basesSince(since: Date): Promise<string[][]>;
  /** Takes labels, and removes their WAL too. It may be repeated, and refuses to leave no backup. */
  expire(labels: string[]): Promise<void>;
  destroy(): Promise<void>;
}

export function archiveOf(backrest: PgBackRest): Archive {
  return {
    list: async () => (await listBackups(backrest)).map((backup) => storedBackup.parse(backup)).reverse(),
    range: async (major) => restorableRange(await readHoldings(backrest, major)),
    breaksOffAt: async () => breakInArchive(await readHoldings(backrest)),
    basesSince: async (since) => basesSince(await readHoldings(backrest), since.getTime()),
    expire: (labels) => expireBackups(backrest, labels),
    destroy: () => destroyArchive(backrest),
  };
}
