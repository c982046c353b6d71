// A staging directory belongs to one process at a time. An earlier owner may outlive the agent or worker that began it.
import { readlink, rm } from "node:fs/promises";
import { join } from "node:path";
import type { AgentConfig, StagingDirectory } from "@howdah/contracts";
import { clearPostgresLeftovers, endProcess, identify, processIdentity, readJson, writeAtomically } from "@howdah/host";
import { removeTree, stagingPath } from "../data/store.ts";
import { SOCKETS_LINK } from "../upgrade/staging.ts";

/** Where a PostgreSQL may run, within a staging directory. */
const DATA_FOLDERS = ["data", "old/data", "new/data", "rehearsal/data"];

/** Runs `work` as the owner. Only for a process of its own, because the next owner kills this one. */
export async function owningStaging<T>(
  config: AgentConfig,
  directory: StagingDirectory,
  work: (folder: string) => Promise<T>,
): Promise<T> {
  const folder = stagingPath(config, directory);
  await evictOwner(folder);
  await writeAtomically(ownerFile(folder), JSON.stringify(identify(process.pid)));
  return work(folder).finally(() => rm(ownerFile(folder), { force: true }));
}

export async function clearStaging(config: AgentConfig, directory: StagingDirectory): Promise<void> {
  const folder = stagingPath(config, directory);
  await evictOwner(folder);
  for (const data of DATA_FOLDERS) await clearPostgresLeftovers(join(folder, data));
  const sockets = await readlink(join(folder, SOCKETS_LINK)).catch(() => "");
  if (/^\/tmp\/howdah-upgrade-\w+$/.test(sockets)) await removeTree(sockets);
  await removeTree(folder);
}

async function evictOwner(folder: string): Promise<void> {
  const owner = await readJson(ownerFile(folder), processIdentity).catch(() => null);
  if (owner?.pid === process.pid) return;
  if (owner) await endProcess(owner, "SIGKILL", 0);
  await rm(ownerFile(folder), { force: true });
}

function ownerFile(folder: string): string {
  return `${folder}.owner`;
}
