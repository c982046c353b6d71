import { open, readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { exists, parseLsn, syncFolder, unlessMissing } from "@howdah/host";
import type { History } from "../election/index.ts";

/** The timeline that recovery aims for, as PostgreSQL finds it: the one with the highest history file. */
export async function readHistory(dataDir: string): Promise<History> {
  const wal = join(dataDir, "pg_wal");
  const [newest] = await historyFiles(wal);
  if (newest === undefined) return { timeline: 1, ancestors: [] };
  const entries = (await readFile(join(wal, newest), "utf8")).matchAll(/^(\d+)\t(\S+)/gm);
  const ancestors = [...entries].map(([, timeline, end = ""]) => ({
    timeline: Number(timeline),
    endLsn: parseLsn(end),
  }));
  return { timeline: Number.parseInt(newest, 16), ancestors };
}

export async function forgetTimelinesAfter(dataDir: string, timeline: number): Promise<void> {
  const wal = join(dataDir, "pg_wal");
  for (const name of await historyFiles(wal)) {
    if (Number.parseInt(name, 16) > timeline) await rm(join(wal, name));
  }
  await syncFolder(wal);
}

/**
 * A standby that enters a new timeline receives the segment at the fork again, from its start, into a new file.
 * Recovery prefers that file. If a crash left it short of the fork, it would hide WAL that the node has acknowledged.
 */
export async function dropUnfinishedForks(dataDir: string, segmentBytes: number): Promise<void> {
  const { timeline, ancestors } = await readHistory(dataDir);
  const segment = (line: number, lsn: number): string => join(dataDir, "pg_wal", segmentName(line, lsn, segmentBytes));
  for (const [index, parent] of ancestors.entries()) {
    const child = segment(ancestors[index + 1]?.timeline ?? timeline, parent.endLsn);
    if (!(await exists(segment(parent.timeline, parent.endLsn)))) continue;
    if (await isBlankFrom(child, parent.endLsn % segmentBytes)) await rm(child);
  }
}

export function segmentName(timeline: number, lsn: number, segmentBytes: number): string {
  const parts = [timeline, Math.floor(lsn / 2 ** 32), Math.floor((lsn % 2 ** 32) / segmentBytes)];
  return parts.map((part) => part.toString(16).toUpperCase().padStart(8, "0")).join("");
}

/** The newest first. */
async function historyFiles(wal: string): Promise<string[]> {
  return (await readdir(wal))
    .filter((name) => /^[0-9A-F]{8}\.history$/.test(name))
    .sort()
    .reverse();
}

/** A record's header is never all zeros, so a few bytes tell. False for a missing file. */
async function isBlankFrom(path: string, offset: number): Promise<boolean> {
  const file = await unlessMissing(open(path));
  if (!file) return false;
  const { buffer } = await file.read(Buffer.alloc(64), 0, 64, offset).finally(() => file.close());
  return buffer.every((byte) => byte === 0);
}
