// What the procedures need to know of a node's disk. None of it needs PostgreSQL to run.
import { lstat, readdir, statfs } from "node:fs/promises";
import { join } from "node:path";
import type { AgentConfig, DiskReport, NodeTaskResult } from "@howdah/contracts";
import { exists, unlessMissing } from "@howdah/host";
import { readVote } from "../locks.ts";
import { preservedCopies, storeOf } from "./store.ts";

/** A disk that cannot be read reports no vote and no data, as one that is lost does. */
export async function inspectDisk(config: AgentConfig): Promise<DiskReport> {
  const { data_dir, locks_dir } = config;
  const walFiles = await readdir(join(data_dir, "pg_wal")).catch(() => []);
  const histories = walFiles.filter((name) => /^[0-9A-F]{8}\.history$/.test(name));
  return {
    vote: (await readVote(locks_dir).catch(() => null))?.vote ?? { term: 0, upstream: null },
    has_data: await exists(join(data_dir, "PG_VERSION")).catch(() => false),
    timeline: Math.max(1, ...histories.map((name) => Number.parseInt(name, 16))),
    copies: await preservedCopies(config).catch(() => ({})),
  };
}

export async function measureSpace(config: AgentConfig): Promise<NodeTaskResult<"measure-space">> {
  const { bavail, blocks, bsize } = await statfs(storeOf(config));
  const data_bytes = await sizeOf(join(config.data_dir, "base"));
  return { data_bytes, free_bytes: bavail * bsize, total_bytes: blocks * bsize };
}

/** Files may come and go meanwhile. */
export async function sizeOf(folder: string): Promise<number> {
  let bytes = 0;
  for (const entry of (await unlessMissing(readdir(folder, { withFileTypes: true }))) ?? []) {
    const path = join(folder, entry.name);
    bytes += entry.isDirectory() ? await sizeOf(path) : ((await unlessMissing(lstat(path)))?.size ?? 0);
  }
  return bytes;
}
