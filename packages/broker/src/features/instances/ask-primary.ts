// What an update cannot tell from the stored parameters, and has to ask the instance's database.
import { DEFAULT_DISK_THRESHOLD, formatBytes, HowdahError } from "@howdah/contracts";
import type { Cluster } from "@howdah/deployer";
import type { ClusterDeps } from "../../broker.ts";
import type { ParameterChanges } from "../../parameters/schema.ts";
import { MIB } from "../../parameters/sizes.ts";
import { clusterOf, type Instance } from "../../store/instances.ts";

/** Those that are asked for once more and are gone, as after DROP SCHEMA ... CASCADE. Without an answer, all of them. */
export async function droppedExtensions(
  broker: ClusterDeps,
  instance: Instance,
  { install_plugins }: ParameterChanges,
): Promise<string[]> {
  const repeated = instance.parameters.install_plugins?.filter((name) => install_plugins?.includes(name)) ?? [];
  if (repeated.length === 0) return [];
  return clusterOf(broker, instance)
    .missingExtensions(repeated)
    .catch((error: unknown) => (error instanceof HowdahError ? repeated : Promise.reject(error)));
}

/** A smaller disk must hold the data without the parachute opening. `next` is the cluster as it would be deployed. */
export async function assertDataFits(
  broker: ClusterDeps,
  instance: Instance,
  next: Cluster,
  maxDiskThreshold: number | undefined,
): Promise<void> {
  const cluster = clusterOf(broker, instance);
  const bytesOf = ({ diskSizeMb }: Cluster): number => (diskSizeMb ?? Number.POSITIVE_INFINITY) * MIB;
  const diskBytes = bytesOf(next);
  // Growing asks no primary: a full disk may be why there is none.
  if (diskBytes >= bytesOf(cluster)) return;
  const { used_bytes } = await cluster.measureDisk();
  if (used_bytes === null) {
    throw new HowdahError("refused", "DiskNotMeasured", "The primary cannot tell how much data there is.", {
      hint: "Try again when the instance is healthy.",
    });
  }
  assertDiskHolds("instance", used_bytes, diskBytes, maxDiskThreshold);
}

export function assertDiskHolds(
  holder: "instance" | "source",
  usedBytes: number,
  diskBytes: number,
  maxDiskThreshold: number | undefined,
): void {
  // With the parachute off, WAL still needs its share.
  const limitBytes = (diskBytes * (maxDiskThreshold || DEFAULT_DISK_THRESHOLD)) / 100;
  if (usedBytes <= limitBytes) return;
  const [used, disk, limit] = [usedBytes, diskBytes, limitBytes].map(formatBytes);
  const message = `The ${holder} holds ${used}, and a disk of ${disk} has room for ${limit} of data.`;
  throw new HowdahError("refused", "SizeTooSmall", message, { hint: "Choose a larger size, or delete data first." });
}
