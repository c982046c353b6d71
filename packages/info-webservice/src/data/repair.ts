// The two ways to make data follow a leader that it cannot simply stream from. PostgreSQL is stopped for both,
// and both bring the source's lineage along with its other files.

import { readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type AgentConfig, describeError } from "@howdah/contracts";
import { isOnHistory, runProgram, syncFolder, writeDurably } from "@howdah/host";
import { segmentsAmong } from "../archive/spool.ts";
import type { Source } from "../election/index.ts";
import { removeSlots } from "../logical/files.ts";
import { throughTunnel } from "../peers/rewind-tunnel.ts";
import { connectionTo, slotName } from "../postgres/replication.ts";
import { lacksConnection, ownSettings } from "../postgres/session.ts";
import { readControlFile } from "./control-file.ts";
import { changeDataAside, replaceData } from "./folder.ts";
import { readHistory } from "./timelines.ts";

/** Not a node's id: commits must not count a copy in the making as a standby that holds them. */
const APPLICATION = "howdah_repair";
/** pg_rewind sorts the list of all files, and its role may not lift `temp_file_limit`. */
const REWIND_WORK_MEM = "256MB";
const MISSING_WAL = /could not open file "[^"]*pg_wal\/[0-9A-F]{24}"/;
const SEGMENTS_PER_FETCH = 8;

export function clone(config: AgentConfig, source: Source, signal: AbortSignal): Promise<void> {
  return replaceData(config.data_dir, async (draft) => {
    const from = [`--dbname=${connectionTo(config, source.id, APPLICATION)}`, "--no-password"];
    const how = [
      "--checkpoint=fast",
      "--no-manifest",
      "--no-estimate-size",
      `--slot=${slotName(source.term, config.node_id)}`,
    ];
    await runProgram(join(config.bin_dir, "pg_basebackup"), [...from, ...how, `--pgdata=${draft}`], { signal });
    await markAsStandby(draft);
  });
}

export async function rewind(config: AgentConfig, source: Source, signal: AbortSignal): Promise<void> {
  const { checkpointTimeline } = await readControlFile(config.bin_dir, config.data_dir);
  if (checkpointTimeline !== (await readHistory(config.data_dir)).timeline) {
    throw new Error("pg_rewind would misjudge this data, which has no checkpoint on its newest timeline.");
  }
  // Apps may take the last free connection at any moment, so each program that is refused one goes through the tunnel.
  const onSource: OnSource = (program, args) => {
    const settings = { ...ownSettings(config.properties.postgresql.version), work_mem: REWIND_WORK_MEM };
    const options = { cwd: config.run_dir, signal };
    const run = (connection: string): Promise<string> =>
      runProgram(join(config.bin_dir, program), args(`${connection} dbname=postgres`), options);
    return run(connectionTo(config, source.id, APPLICATION, settings)).catch((error: unknown) =>
      lacksConnection(error) ? throughTunnel(config, source.id, run) : Promise.reject(error),
    );
  };
  const pgRewind = (dataDir: string, ...flags: string[]): Promise<string> =>
    onSource("pg_rewind", (from) => [
      `--source-server=${from}`,
      `--target-pgdata=${dataDir}`,
      "--no-ensure-shutdown",
      ...flags,
    ]);

  // Most failures show in a dry run, while the data is still whole and the node can still vote.
  for (;;) {
    try {
      await pgRewind(config.data_dir, "--dry-run");
      break;
    } catch (error) {
      if (!MISSING_WAL.test(describeError(error)) || !(await fetchEarlierWal(config, source, onSource))) throw error;
    }
  }
  await changeDataAside(config.data_dir, async (aside) => {
    await pgRewind(aside);
    await removeSlots(aside);
    await markAsStandby(aside);
  });
}

/** Runs one of PostgreSQL's programs, whose `args` name the connection to the source. */
type OnSource = (program: string, args: (connection: string) => string[]) => Promise<string>;

/**
 * pg_rewind reads the WAL back to the last checkpoint that both nodes share, and a later checkpoint here has removed it.
 * The source's slot for this node still holds it. Says whether there was any to fetch.
 */
async function fetchEarlierWal({ data_dir }: AgentConfig, source: Source, onSource: OnSource): Promise<boolean> {
  const psql = (query: string, ...flags: string[]): Promise<string> =>
    onSource("psql", (from) => [
      `--dbname=${from}`,
      "--no-psqlrc",
      "--no-password",
      "-At",
      `--command=${query}`,
      ...flags,
    ]);
  const wal = join(data_dir, "pg_wal");
  const history = await readHistory(data_dir);
  const [oldest] = segmentsAmong(await readdir(wal)).filter((segment) => isOnHistory(history, segment));
  const wanted = segmentsAmong((await psql("SELECT pg_ls_dir('pg_wal', false, false)")).split("\n"))
    .filter((segment) => isOnHistory(history, segment) && isOnHistory(source.branch.history, segment))
    .filter(({ number }) => number < (oldest?.number ?? 0))
    .slice(-SEGMENTS_PER_FETCH);
  // PostgreSQL removes a file of this name at its start.
  const draft = join(wal, "xlogtemp.fetched");
  try {
    for (const { name } of wanted.toReversed()) {
      await psql(`SELECT encode(pg_read_binary_file('pg_wal/${name}'), 'base64')`, `--output=${draft}`);
      await writeFile(draft, Buffer.from(await readFile(draft, "latin1"), "base64"));
      await syncFolder(draft);
      await rename(draft, join(wal, name));
    }
  } finally {
    await rm(draft, { force: true });
  }
  return wanted.length > 0;
}

function markAsStandby(dataDir: string): Promise<void> {
  return writeDurably(join(dataDir, "standby.signal"), "");
}
