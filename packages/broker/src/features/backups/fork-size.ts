import { HowdahError } from "@howdah/contracts";
import type { BackupDeps, Broker } from "../../broker.ts";
import type { ParameterChanges } from "../../parameters/schema.ts";
import { MIB } from "../../parameters/sizes.ts";
import { clusterOf, type Instance, isRunning } from "../../store/instances.ts";
import { assertDiskHolds } from "../instances/ask-primary.ts";
import { archiveOf, reading } from "./repository.ts";

/** A fork that keeps its source's size is never refused, since it may be how a full instance is recovered. */
export async function assertForkFits(
  broker: BackupDeps & Pick<Broker, "settings">,
  source: Instance,
  { size: name, max_disk_threshold = source.parameters.max_disk_threshold }: ParameterChanges,
  time: string | null,
): Promise<void> {
  const { sizes } = broker.settings;
  const size = name && name !== source.parameters.size && Object.hasOwn(sizes, name) && sizes[name];
  if (!size) return;
  const sourceDiskMb = source.deployed && clusterOf(broker, source).diskSizeMb;
  if (sourceDiskMb && size.disk_mb >= sourceDiskMb) return;
  const usedBytes = (time ? null : await measure(broker, source)) ?? (await sizeInBackup(broker, source, time));
  assertDiskHolds("source", usedBytes, size.disk_mb * MIB, max_disk_threshold ?? undefined);
}

/** Null where the latest data is not what the fork gets, or no primary answers. */
async function measure(broker: BackupDeps, source: Instance): Promise<number | null> {
  if (!isRunning(source) || source.parameters.continuous_archiving === "disabled") return null;
  return clusterOf(broker, source)
    .measureDisk()
    .then(
      ({ used_bytes }) => used_bytes,
      (error: unknown) => (error instanceof HowdahError ? null : Promise.reject(error)),
    );
}

/** Of the backup that the fork starts from. What the WAL adds to it is not known beforehand. */
async function sizeInBackup(broker: BackupDeps, source: Instance, time: string | null): Promise<number> {
  const archive = await archiveOf(broker, source);
  const all = archive ? await reading(broker.logger, source, archive.list()) : [];
  const base = all.find(
    ({ major, finished_at }) => major === source.major && (!time || Date.parse(finished_at) <= Date.parse(time)),
  );
  return base?.database_size ?? 0;
}
