// The moves of a restore on the stopped nodes' disks. Each is made of renames, and may be repeated from any point.
import { readdir, rename, rm } from "node:fs/promises";
import { basename, join } from "node:path";
import { makePrivateFolder, syncFolder, unlessMissing } from "@howdah/host";
import type { Deployment } from "../deployment.ts";
import { type NodePaths, nodePaths } from "../layout.ts";
import { members } from "../record.ts";
import { removeScratch } from "../repository.ts";

/** The data, its locks, and what an agent may have left half made: it would finish that at its next start. */
const SUFFIXES = ["", "-locks", ".draft", ".ready", ".old", ".unsafe"];

export async function setOldDataAside(deployment: Deployment): Promise<void> {
  await onEachNode(deployment, async (paths) => {
    for (const folder of [paths.store, paths.replaced]) await makePrivateFolder(folder, deployment.site.user);
    await moveAll(paths, paths.store, paths.replaced);
  });
}

export async function putNewDataIn(deployment: Deployment): Promise<void> {
  await onEachNode(deployment, async ({ restoring, data, store }) => {
    await unlessMissing(rename(join(restoring, "data"), data));
    await syncFolder(store);
  });
}

export async function discardNewData(deployment: Deployment): Promise<void> {
  await onEachNode(deployment, async ({ data, store }) => {
    for (const suffix of SUFFIXES) await rm(data + suffix, { recursive: true, force: true });
    await syncFolder(store);
  });
}

export async function putOldDataBack(deployment: Deployment): Promise<void> {
  await onEachNode(deployment, (paths) => moveAll(paths, paths.replaced, paths.store));
}

export async function removeOldData(deployment: Deployment): Promise<void> {
  const folders = members(await deployment.read()).map((node) => nodePaths(deployment.folder, node).replaced);
  await Promise.all(folders.map((folder) => rm(folder, { recursive: true, force: true })));
}

export async function removeStagedData(deployment: Deployment): Promise<void> {
  await onEachNode(deployment, ({ restoring }) => removeScratch(restoring));
}

export async function highestTimeline(deployment: Deployment): Promise<number> {
  const names = await onEachNode(deployment, ({ data }) => unlessMissing(readdir(join(data, "pg_wal"))));
  const histories = names.flatMap((each) => each ?? []).filter((name) => /^[0-9A-F]{8}\.history$/.test(name));
  return Math.max(1, ...histories.map((name) => Number.parseInt(name, 16)));
}

async function moveAll({ data }: NodePaths, from: string, to: string): Promise<void> {
  for (const name of SUFFIXES.map((suffix) => basename(data) + suffix)) {
    await unlessMissing(rename(join(from, name), join(to, name)));
  }
  for (const folder of [from, to]) await unlessMissing(syncFolder(folder));
}

/** One after another, so that nothing still moves once a failure is being undone. */
async function onEachNode<T>(deployment: Deployment, work: (paths: NodePaths) => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  for (const node of members(await deployment.read())) results.push(await work(nodePaths(deployment.folder, node)));
  return results;
}
