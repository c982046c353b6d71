// What the local Director does with the backup repository.

import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { type ArchiveLocation, archiveLocation, tryParseJson } from "@howdah/contracts";
import { exists, makePrivateFolder, repositoryPath } from "@howdah/host";
import * as z from "zod";
import { notSetUp } from "../../backups/keys.ts";
import { changeNodes, members, nodeOf } from "../../procedures/layout.ts";
import type { TaskContext } from "../director.ts";
import type { DirectorContext } from "./context.ts";
import type { Deployment } from "./deployment.ts";
import { locationFor } from "./hosts/repository.ts";
import { renewAddress } from "./hosts/repository-host.ts";
import { openRepositoryToHosts } from "./hosts/upkeep.ts";
import { ifInReach, makePassage } from "./machine.ts";
import { reloadNode } from "./nodes.ts";
import { nodePaths } from "./paths.ts";
import { publishRecord } from "./publish.ts";

const AGENT_START_MS = 5000;

const repositoryInConfig = z.object({
  properties: z.object({ postgresql: z.object({ backup: archiveLocation.optional() }) }),
});

/** The nodes' user could not make it. An operator's own folder keeps its permissions. */
export async function makeRepositoryFolder(
  { user }: DirectorContext,
  { repository, deployment }: ArchiveLocation,
): Promise<void> {
  if (repository.type !== "folder") return;
  if (!(await exists(repository.path))) await makePassage(repository.path);
  await makePrivateFolder(repositoryPath(repository, deployment), user);
}

/** Hands the nodes a repository that has moved, or has new keys. */
export async function useRepository(deployment: Deployment, backup: ArchiveLocation, task: TaskContext): Promise<void> {
  const present = members(await deployment.read()).map(({ spec }) => spec.properties.postgresql.backup);
  if (present.includes(undefined)) throw notSetUp();
  try {
    await makeRepositoryFolder(deployment.context, backup);
  } finally {
    // A folder that cannot be made is handed over too, so that the nodes report it and keep their WAL for it.
    if (!present.every((each) => isDeepStrictEqual(each, backup))) await recordRepository(deployment, backup);
    if (backup.repository.type === "folder") await renewAddress(deployment);
    await reloadOutdated(deployment, backup, task);
  }
  await openRepositoryToHosts(deployment);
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
    for (const { id } of nodes.filter(({ facts }) => facts?.agentPid)) {
      const node = nodeOf(record, id);
      const text = await ifInReach(deployment.machineOn(node.host).readFile(nodePaths(deployment.folder, node).config));
      const wanted = locationFor(deployment.folder, record, node, backup);
      const config = repositoryInConfig.safeParse(tryParseJson(text ?? "")).data;
      if (!isDeepStrictEqual(config?.properties.postgresql.backup, wanted)) ids.push(id);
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
  for (const id of await outdated()) await reloadNode(deployment, id);
}
