// The two ways to make data follow a leader that it cannot simply stream from. PostgreSQL is stopped for both,
// and both bring the source's lineage along with its other files.
import { join } from "node:path";
import type { AgentConfig } from "@howdah/contracts";
import { runProgram, writeDurably } from "@howdah/host";
import type { Source } from "../election/index.ts";
import { connectionTo, slotName } from "../postgres/replication.ts";
import { readControlFile } from "./control-file.ts";
import { changeDataAside, replaceData } from "./folder.ts";
import { readHistory } from "./timelines.ts";

/** Not a node's id: commits must not count a copy in the making as a standby that holds them. */
const APPLICATION = "howdah_repair";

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
  const from = `--source-server=${connectionTo(config, source.id, APPLICATION)} dbname=postgres`;
  const pgRewind = (dataDir: string, ...flags: string[]): Promise<string> =>
    runProgram(join(config.bin_dir, "pg_rewind"), [from, `--target-pgdata=${dataDir}`, ...flags], { signal });
  // Most failures, such as missing WAL, show here, while the data is still whole and the node can still vote.
  await pgRewind(config.data_dir, "--dry-run", "--no-ensure-shutdown");
  await changeDataAside(config.data_dir, async (aside) => {
    await pgRewind(aside, "--no-ensure-shutdown");
    await markAsStandby(aside);
  });
}

function markAsStandby(dataDir: string): Promise<void> {
  return writeDurably(join(dataDir, "standby.signal"), "");
}
