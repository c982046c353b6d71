// What the local Director does with the backup repository, short of restoring.

import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { type ArchiveLocation, archiveLocation, describeError, type Verification } from "@howdah/contracts";
import { exists, makePrivateFolder, readJson, repositoryPath } from "@howdah/host";
import * as z from "zod";
import { notSetUp } from "../../backups/keys.ts";
import type { TaskContext } from "../director.ts";
import type { Deployment, Site } from "./deployment.ts";
import { makePassage, nodePaths } from "./layout.ts";
import { runOnNodes, runTask } from "./node-tasks.ts";
import { changeNodes, members, nodeOf } from "./record.ts";
import { publishRecord } from "./waits.ts";

const AGENT_START_MS = 5000;

const repositoryInConfig = z.object({
  properties: z.object({ postgresql: z.object({ backup: archiveLocation.optional() }) }),
});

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
  try {
    await makeRepositoryFolder(deployment.site, backup);
  } finally {
    // A folder that cannot be made is handed over too, so that the nodes report it and keep their WAL for it.
    if (!present.every((each) => isDeepStrictEqual(each, backup))) await recordRepository(deployment, backup);
    await reloadOutdated(deployment, backup, task);
  }
}

async function recordRepository(deployment: Deployment, backup: ArchiveLocation): Promise<void> {
  await deployment.change((record) =>
    changeNodes(record, ({ spec }) => {
      const properties = { ...spec.properties, postgresql: { ...spec.properties.postgresql, backup } };
      return { spec: { ...spec, properties } };
    }),
  );
}

/** It goes by the agents' config files, so it also finishes what a crash has cut off after the record's change. */
async function reloadOutdated(deployment: Deployment, backup: ArchiveLocation, task: TaskContext): Promise<void> {
  const outdated = async (): Promise<string[]> => {
    const [record, { nodes }] = await Promise.all([deployment.read(), deployment.agents()]);
    const ids = [];
    for (const { id } of nodes.filter(({ local }) => local?.agentPid)) {
      const config = await readJson(nodePaths(deployment.folder, nodeOf(record, id)).config, repositoryInConfig);
      if (!isDeepStrictEqual(config?.properties.postgresql.backup, backup)) ids.push(id);
    }
    return ids;
  };
  // An agent that has only just been started would die of the signal, so a silent one is given time to answer.
  const deadlineMs = performance.now() + AGENT_START_MS;
  while ((await outdated()).length > 0 && performance.now() < deadlineMs) {
    await publishRecord(deployment, task, { skipSilent: true });
    await sleep(50, undefined, { signal: task.signal });
  }
  // A frozen one gets the signal when it runs again.
  for (const id of await outdated()) await deployment.reloadNode(id);
}

/** On a standby's disk where there is one, to spare the primary's. */
export function verifyBackup(deployment: Deployment, label: string, task: TaskContext): Promise<Verification> {
  return deployment.takeTurn("verification", async () => {
    const readings = await deployment.readNodes();
    const id = (readings.find(({ status }) => status?.mode === "standby") ?? readings[0])?.node.id ?? "";
    // A crash may have left one on any node.
    await runOnNodes(deployment, { kind: "clear", directory: "verifying" }, task);
    task.progress(`Restoring backup ${label} into a scratch node, and reading it`);
    return runTask(deployment, id, { kind: "verify", label }, task);
  });
}

/** For held nodes. A repository that is down must not keep a cluster down, so a failure is only told. */
export async function uploadReadyWal(deployment: Deployment, chosen: string, task: TaskContext): Promise<void> {
  const record = await deployment.read();
  if (!nodeOf(record, chosen).spec.properties.postgresql.backup) return;
  task.progress("Uploading the WAL that is still marked .ready");
  const tell = (id: string, error: unknown): null => {
    task.signal.throwIfAborted();
    task.progress(`Not all WAL of ${id} was uploaded, so take a backup afterwards. ${describeError(error)}`);
    return null;
  };
  const branch = await runTask(deployment, chosen, { kind: "describe-wal" }, task).catch((error: unknown) =>
    tell(chosen, error),
  );
  if (!branch) return;
  for (const { id } of members(record)) {
    await runTask(deployment, id, { kind: "upload-wal", branch }, task).catch((error: unknown) => tell(id, error));
  }
}
