// The standbys get a copy of the staged data before the swap. So apps do not have to wait for a clone after it.

import { mkdir, rename } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { finished, pipeline } from "node:stream/promises";
import { type AgentConfig, HowdahError, type NodeTaskOf } from "@howdah/contracts";
import { exists, runProgram, streamProgram, syncFolder } from "@howdah/host";
import { removeTree, stagingPath, storeOf } from "../data/store.ts";
import { openPeerStream } from "../peers/ask.ts";

export const STAGED_DATA_ROUTE = "/v1/staged_data";

/** A transfer in which nothing moves for this long is given up, as when the other node is frozen. */
const SILENCE_MS = 30_000;

/** Only a whole copy is ever named `data`. */
export async function copyStaged(
  config: AgentConfig,
  task: NodeTaskOf<"copy-staged">,
  signal: AbortSignal,
): Promise<void> {
  const folder = stagingPath(config, "restoring");
  const draft = join(folder, "data.part");
  await removeTree(folder);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if (task.data_dir) {
    await runProgram("cp", ["-Rp", stagedData({ data_dir: task.data_dir }), draft], { signal });
  } else {
    await mkdir(draft, { mode: 0o700 });
    const input = await openPeerStream(config, task.from, { path: STAGED_DATA_ROUTE, silenceMs: SILENCE_MS, signal });
    // tar takes an archive that was cut off between two files for a whole one. The end of the answer tells them apart.
    const unpacked = runProgram("tar", ["-xpf", "-", "-C", draft], { input, signal });
    await Promise.all([finished(input), unpacked]).finally(() => unpacked.catch(() => input.destroy()));
  }
  await runProgram(join(config.bin_dir, "initdb"), ["--sync-only", draft], { signal });
  await rename(draft, stagedData(config));
  for (const each of [folder, storeOf(config)]) await syncFolder(each);
}

/** Answers with a tar archive, and cuts the connection unless that is whole. */
export async function sendStaged(config: AgentConfig, response: ServerResponse): Promise<void> {
  if (!(await exists(stagedData(config)))) {
    throw new HowdahError("not-found", "NothingStaged", `${config.node_id} has no restored data to send.`);
  }
  response.setTimeout(SILENCE_MS, () => response.destroy()).writeHead(200, { "content-type": "application/x-tar" });
  await pipeline(streamProgram("tar", ["-cf", "-", "-C", stagedData(config), "."]), response).catch(() => {});
}

function stagedData(config: Pick<AgentConfig, "data_dir">): string {
  return join(stagingPath(config, "restoring"), "data");
}
