// What an upgrade does to the store. Each major has folders of its own, so the old data never moves.
import { readdir, rename } from "node:fs/promises";
import { join } from "node:path";
import type { AgentConfig, NodeTaskOf } from "@howdah/contracts";
import { exists, syncFolder, unlessMissing } from "@howdah/host";
import { removeTree, stagingPath, storeOf } from "../data/store.ts";
import { forceLeader } from "../locks.ts";

export async function activateUpgrade({ next, leader }: NodeTaskOf<"activate-upgrade">): Promise<void> {
  if (next.node_id === leader && !(await exists(next.data_dir))) {
    await rename(join(stagingPath(next, "upgrading"), "new", "data"), next.data_dir);
  }
  await forceLeader(next.locks_dir, leader);
}

/** With its locks, and whatever an agent has left half made. */
export async function removeMajor(config: AgentConfig, major: number): Promise<void> {
  const store = storeOf(config);
  const isOfMajor = (name: string): boolean => name.replace(/[-.].*/, "") === `postgresql${major}`;
  const names = ((await unlessMissing(readdir(store))) ?? []).filter(isOfMajor);
  for (const name of names) await removeTree(join(store, name));
  if (names.length > 0) await syncFolder(store);
}
