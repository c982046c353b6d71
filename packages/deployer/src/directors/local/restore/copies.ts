// The nodes share one host, so the standbys get the restored data by a copy of its files. That is faster than a clone
// through PostgreSQL and TLS, and it is over before the apps have to wait.
import { statfs } from "node:fs/promises";
import { join } from "node:path";
import { formatBytes, HowdahError } from "@howdah/contracts";
import { makePrivateFolder, runProgram, syncFolder } from "@howdah/host";
import type { Deployment } from "../deployment.ts";
import { makePassage, nodePaths } from "../layout.ts";
import { members, type NodeRecord } from "../record.ts";

/** For the cluster that still serves from the same disk. */
const SPARE_BYTES = 128 * 2 ** 20;

/** Returns once every other node has what is staged on `source`, durably. Nothing still runs when it throws. */
export async function copyStagedData(deployment: Deployment, source: NodeRecord, signal: AbortSignal): Promise<void> {
  const { user } = deployment.site;
  const others = members(await deployment.read()).filter(({ id }) => id !== source.id);
  if (others.length === 0) return;
  const staged = join(nodePaths(deployment.folder, source).restoring, "data");
  const bytes = Number.parseInt(await runProgram("du", ["-sk", staged], { signal }), 10) * 1024;
  await assertRoom(staged, bytes * others.length + SPARE_BYTES);

  const copyTo = async (node: NodeRecord): Promise<void> => {
    const { folder, store, restoring } = nodePaths(deployment.folder, node);
    const copy = join(restoring, "data");
    await makePassage(folder);
    for (const each of [store, restoring]) await makePrivateFolder(each, user);
    await runProgram("cp", ["-Rp", staged, copy], { user, signal });
    await runProgram(join(source.spec.postgres.bin_dir, "initdb"), ["--sync-only", copy], { user, signal });
    for (const each of [restoring, store]) await syncFolder(each);
  };
  const outcomes = await Promise.allSettled(others.map(copyTo));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}

async function assertRoom(folder: string, needed: number): Promise<void> {
  const { bavail, bsize } = await statfs(folder);
  if (bavail * bsize >= needed) return;
  const message = `The standbys need ${formatBytes(needed)} beside the present data; ${formatBytes(bavail * bsize)} are free.`;
  throw new HowdahError("refused", "NoRoom", message);
}
