// Brings stopped data to where it starts as a standby, opens for queries, and shows all the WAL that it holds.

import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { type AgentConfig, lowersAnyLimit, type StandbyLimits, standbyLimits } from "@howdah/contracts";
import { clearPostgresLeftovers, exists, runProgram, writeDurably } from "@howdah/host";
import { readControlFile } from "../data/control-file.ts";
import { dropUnfinishedForks } from "../data/timelines.ts";
import { prepareSlotFolder } from "../logical/files.ts";
import { SLOT_PREFIX } from "./replication.ts";

/** Gives the limits to start with. `configure` writes PostgreSQL's files, and gives the arguments that name them. */
export async function prepareStandby(
  config: AgentConfig,
  configure: (limits: StandbyLimits) => Promise<string[]>,
  signal: AbortSignal,
): Promise<StandbyLimits> {
  const { bin_dir, data_dir } = config;
  await clearPostgresLeftovers(data_dir);
  await prepareSlotFolder(config);
  const wanted = standbyLimits(config.properties.postgresql.config);
  const control = await readControlFile(bin_dir, data_dir);
  await dropUnfinishedForks(data_dir, control.segmentBytes);

  // A primary's own recovery ends in a checkpoint. Without one, a standby may not open, nor accept lower limits.
  const needsCheckpoint = control.state !== "shut down" || lowersAnyLimit(control.limits, wanted);
  const recovers = needsCheckpoint && (await wasPrimary(data_dir, control.state));
  if (recovers) {
    await runProgram(join(bin_dir, "postgres"), ["--single", ...(await configure(wanted)), "postgres"], { signal });
  }
  await dropSlots(data_dir);
  if (!(await exists(join(data_dir, "standby.signal")))) await writeDurably(join(data_dir, "standby.signal"), "");
  if (recovers) return wanted;
  return Object.fromEntries(Object.entries(wanted).map(([name, n]) => [name, Math.max(n, control.limits[name] ?? 0)]));
}

async function wasPrimary(dataDir: string, state: string): Promise<boolean> {
  const isCopy = (await exists(join(dataDir, "standby.signal"))) || (await exists(join(dataDir, "backup_label")));
  return !isCopy && ["in production", "shutting down", "shut down", "in crash recovery"].includes(state);
}

/** The slots of a term that is over would hold WAL for ever, and feed standbys that still believe in it. */
async function dropSlots(dataDir: string): Promise<void> {
  const slots = join(dataDir, "pg_replslot");
  for (const name of await readdir(slots)) {
    if (name.startsWith(SLOT_PREFIX)) await rm(join(slots, name), { recursive: true });
  }
}
