// The moves of a restore on a held node's disk. Each is made of renames, and may be repeated from any point.
import { mkdir, rename } from "node:fs/promises";
import { basename, join } from "node:path";
import type { AgentConfig } from "@howdah/contracts";
import { syncFolder, unlessMissing } from "@howdah/host";
import { removeTree, stagingPath, storeOf } from "../data/store.ts";
import { forceLeader } from "../locks.ts";

/** What an agent may have left half made beside the data. It would finish that at its next start. */
const HALF_MADE = [".draft", ".ready", ".old", ".unsafe"];

export async function setDataAside(config: AgentConfig): Promise<void> {
  await mkdir(asideFolder(config), { recursive: true, mode: 0o700 });
  await moveAll(config, storeOf(config), asideFolder(config));
}

export async function activateRestore(config: AgentConfig, leader: string): Promise<void> {
  await unlessMissing(rename(join(stagingPath(config, "restoring"), "data"), config.data_dir));
  await forceLeader(config.locks_dir, leader);
}

export async function discardRestoredData(config: AgentConfig): Promise<void> {
  for (const name of namesOfData(config)) await removeTree(join(storeOf(config), name));
  await syncFolder(storeOf(config));
}

export function putDataBack(config: AgentConfig): Promise<void> {
  return moveAll(config, asideFolder(config), storeOf(config));
}

export function commitRestore(config: AgentConfig): Promise<void> {
  return removeTree(asideFolder(config));
}

async function moveAll(config: AgentConfig, from: string, to: string): Promise<void> {
  for (const name of namesOfData(config)) await unlessMissing(rename(join(from, name), join(to, name)));
  for (const folder of [from, to]) await unlessMissing(syncFolder(folder));
}

function namesOfData({ data_dir, locks_dir }: AgentConfig): string[] {
  return [data_dir, locks_dir, ...HALF_MADE.map((suffix) => data_dir + suffix)].map((path) => basename(path));
}

function asideFolder(config: AgentConfig): string {
  return join(storeOf(config), "before-restore");
}
