// What the local Director does with the backup repository, short of restoring.
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type ArchiveLocation, describeError, type Verification, verification, walBranch } from "@howdah/contracts";
import { clearPostgresLeftovers, exists, makePrivateFolder, repositoryPath } from "@howdah/host";
import * as z from "zod";
import { notSetUp } from "../../backups/keys.ts";
import { readNodes } from "../../cluster/agents.ts";
import type { TaskContext } from "../director.ts";
import type { Deployment, Site } from "./deployment.ts";
import { makePassage, nodePaths } from "./layout.ts";
import { changeNodes, members, nodeOf } from "./record.ts";
import { publishRecord } from "./waits.ts";

/** The nodes' user could not make it. An operator's own folder keeps its permissions. */
export async function makeRepositoryFolder({ user }: Site, { repository, deployment }: ArchiveLocation): Promise<void> {
  if (repository.type !== "folder") return;
  if (!(await exists(repository.path))) await makePassage(repository.path);
  await makePrivateFolder(repositoryPath(repository, deployment), user);
}

/** Hands the nodes a repository that has moved, or has new keys. */
export async function useRepository(deployment: Deployment, backup: ArchiveLocation, task: TaskContext): Promise<void> {
  const present = members(await deployment.read()).map(({ spec }) => spec.properties.postgresql.backup);
  if (present.includes(undefined)) throw notSetUp();
  await makeRepositoryFolder(deployment.site, backup);
  if (present.every((each) => isDeepStrictEqual(each, backup))) return;
  await deployment.change((record) =>
    changeNodes(record, ({ spec }) => {
      const properties = { ...spec.properties, postgresql: { ...spec.properties.postgresql, backup } };
      return { spec: { ...spec, properties } };
    }),
  );
  await publishRecord(deployment, task, { skipSilent: true });
}

/** On a standby's disk where there is one, to spare the primary's. */
export function verifyBackup(deployment: Deployment, label: string, task: TaskContext): Promise<Verification> {
  return deployment.takeTurn("verification", async () => {
    const record = await deployment.read();
    const readings = await readNodes(await deployment.agents());
    const id = (readings.find(({ status }) => status?.mode === "standby") ?? readings[0])?.node.id ?? "";
    // A crash may have left one on any node.
    const clear = (): Promise<unknown> =>
      Promise.all(record.nodes.map((node) => removeScratch(nodePaths(deployment.folder, node).verifying)));
    await clear();
    task.progress(`Restoring backup ${label} into a scratch node, and reading it`);
    const folder = nodePaths(deployment.folder, nodeOf(record, id)).verifying;
    try {
      return await deployment.runTask(id, { kind: "verify", folder, label }, verification, task.signal);
    } finally {
      await clear();
    }
  });
}

/** For stopped nodes. A repository that is down must not keep a cluster down, so a failure is only told. */
export async function uploadReadyWal(deployment: Deployment, chosen: string, task: TaskContext): Promise<void> {
  const record = await deployment.read();
  if (!nodeOf(record, chosen).spec.properties.postgresql.backup) return;
  task.progress("Uploading the WAL that is still marked .ready");
  const tell = (id: string, error: unknown): null => {
    task.signal.throwIfAborted();
    task.progress(`Not all WAL of ${id} was uploaded, so take a backup afterwards. ${describeError(error)}`);
    return null;
  };
  const branch = await deployment
    .runTask(chosen, { kind: "describe-wal" }, walBranch, task.signal)
    .catch((error: unknown) => tell(chosen, error));
  if (!branch) return;
  for (const { id } of members(record)) {
    await deployment
      .runTask(id, { kind: "upload-wal", branch }, z.int(), task.signal)
      .catch((error: unknown) => tell(id, error));
  }
}

export async function removeScratch(folder: string): Promise<void> {
  await clearPostgresLeftovers(join(folder, "data"));
  await rm(folder, { recursive: true, force: true, maxRetries: 10 });
}
