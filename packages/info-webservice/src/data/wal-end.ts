import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { AgentConfig } from "@howdah/contracts";
import { formatLsn, parseLsn, spawnBound } from "@howdah/host";
import type { History } from "../election/index.ts";
import { readControlFile } from "./control-file.ts";

/**
 * Reads where the WAL ends from its files, which must not be growing. The LSN lies just inside the last record: any
 * node that holds that record is at or past it, and any that does not is before it.
 */
export async function findEndOfWal(
  config: AgentConfig,
  { timeline, ancestors }: History,
  signal: AbortSignal,
): Promise<{ timeline: number; lsn: number }> {
  const { redoLsn } = await readControlFile(config.bin_dir, config.data_dir);
  let end: { timeline: number; lsn: number } | null = null;
  let startLsn = redoLsn;
  for (const span of [...ancestors.filter(({ endLsn }) => endLsn > redoLsn), { timeline, endLsn: null }]) {
    const range = [`--start=${formatLsn(startLsn)}`, ...(span.endLsn ? [`--end=${formatLsn(span.endLsn)}`] : [])];
    const last = await lastRecord(config, [`--timeline=${span.timeline}`, ...range], signal);
    if (last !== null) end = { timeline: span.timeline, lsn: last + 1 };
    startLsn = span.endLsn ?? startLsn;
  }
  // A restartpoint recycles files, which would have looked like the end.
  const hasMoved = (await readControlFile(config.bin_dir, config.data_dir)).redoLsn !== redoLsn;
  if (hasMoved) return findEndOfWal(config, { timeline, ancestors }, signal);
  if (!end) throw new Error("pg_waldump finds no WAL after the last checkpoint.");
  return end;
}

/** pg_waldump reports the end of the WAL as an error, so only a death by signal counts as a failure. */
async function lastRecord(
  { bin_dir, data_dir }: AgentConfig,
  args: string[],
  signal: AbortSignal,
): Promise<number | null> {
  signal.throwIfAborted();
  const dump = spawnBound(join(bin_dir, "pg_waldump"), [`--path=${join(data_dir, "pg_wal")}`, ...args], {
    stdio: ["ignore", "pipe", "ignore"],
    deathSignal: "SIGKILL",
  });
  let last: string | undefined;
  if (dump.stdout) {
    createInterface({ input: dump.stdout }).on("line", (line) => {
      last = /^rmgr: .*?, lsn: (\w+\/\w+), prev /.exec(line)?.[1] ?? last;
    });
  }
  await once(dump, "close", { signal }).finally(() => dump.kill("SIGKILL"));
  if (dump.signalCode) throw new Error(`pg_waldump was killed by ${dump.signalCode}.`);
  return last === undefined ? null : parseLsn(last);
}
