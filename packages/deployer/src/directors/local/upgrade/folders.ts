// What an upgrade does on the nodes' disks. Each major has folders of its own, so the old data never moves.
import { lstat, readdir, readlink, rename, rm, statfs } from "node:fs/promises";
import { join } from "node:path";
import { formatBytes, HowdahError, reserveOf, UPGRADE_SOCKETS } from "@howdah/contracts";
import { syncFolder, unlessMissing } from "@howdah/host";
import type { Deployment } from "../deployment.ts";
import { dataFolderName, nodePaths } from "../layout.ts";
import { members, type NodeRecord } from "../record.ts";
import { removeScratch } from "../repository.ts";

/** For each node's WAL, and a new catalog. */
const SPARE_BYTES = 128 * 1024 * 1024;

/** Gives the size of the data. Each node holds it twice for a while, and here they share a volume. */
export async function assertRoom(deployment: Deployment, primary: NodeRecord, count: number): Promise<number> {
  const { data } = nodePaths(deployment.folder, primary);
  const sizeBytes = await sizeOf(join(data, "base"));
  const { bavail, blocks, bsize } = await statfs(data);
  // Past the reserve, every primary on the volume would open its parachute.
  const neededBytes = count * (1.1 * sizeBytes + SPARE_BYTES) + reserveOf({ totalBytes: blocks * bsize });
  if (neededBytes <= bavail * bsize) return sizeBytes;
  const message = `It needs ${formatBytes(neededBytes)} beside the present data, and ${formatBytes(bavail * bsize)} are free.`;
  throw new HowdahError("refused", "UpgradeRefused", message, { hint: "Ask the operator to make room." });
}

export async function putUpgradedDataIn(deployment: Deployment, upgraded: NodeRecord): Promise<void> {
  const { upgrading, data, store } = nodePaths(deployment.folder, upgraded);
  await rename(join(upgrading, "new", "data"), data);
  await syncFolder(store);
}

/** With its locks, and whatever an agent has left half made. */
export async function removeDataOf(deployment: Deployment, major: number): Promise<void> {
  const isOfMajor = (name: string): boolean => name.replace(/[-.].*/, "") === dataFolderName(major);
  const remove = async (node: NodeRecord): Promise<void> => {
    const { store } = nodePaths(deployment.folder, node);
    const names = ((await unlessMissing(readdir(store))) ?? []).filter(isOfMajor);
    for (const name of names) await rm(join(store, name), { recursive: true, force: true, maxRetries: 10 });
    if (names.length > 0) await syncFolder(store);
  };
  await Promise.all(members(await deployment.read()).map(remove));
}

export async function removeWorkshops(deployment: Deployment): Promise<void> {
  for (const node of members(await deployment.read())) {
    const { upgrading } = nodePaths(deployment.folder, node);
    for (const part of ["old", "new", "rehearsal"]) await removeScratch(join(upgrading, part));
    // The nodes' user has made the link, and the Director may be root.
    const sockets = await readlink(join(upgrading, UPGRADE_SOCKETS)).catch(() => "");
    if (/^\/tmp\/howdah-upgrade-\w+$/.test(sockets)) await rm(sockets, { recursive: true, force: true });
    await rm(upgrading, { recursive: true, force: true, maxRetries: 10 });
  }
}

/** Files come and go while the primary serves. */
async function sizeOf(folder: string): Promise<number> {
  let bytes = 0;
  for (const entry of (await unlessMissing(readdir(folder, { withFileTypes: true }))) ?? []) {
    const path = join(folder, entry.name);
    bytes += entry.isDirectory() ? await sizeOf(path) : ((await unlessMissing(lstat(path)))?.size ?? 0);
  }
  return bytes;
}
