import { rm } from "node:fs/promises";
import { join } from "node:path";
import { makePrivateFolder, readJson, syncFolder, writeAtomically } from "@howdah/host";
import * as z from "zod";
import type { Deployment } from "./deployment.ts";
import { nodePaths } from "./layout.ts";
import { type DeploymentRecord, members, type NodeRecord } from "./record.ts";

const vote = z.object({ term: z.int(), upstream: z.string().nullish() });

/** Its term is 0 for a node without a readable vote. */
export async function promisedVote({ folder }: Deployment, node: NodeRecord): Promise<z.infer<typeof vote>> {
  const path = join(nodePaths(folder, node).locks, "term.lock");
  return (await readJson(path, vote).catch(() => null)) ?? { term: 0 };
}

export async function promisedTerm(deployment: Deployment, node: NodeRecord): Promise<number> {
  return (await promisedVote(deployment, node)).term;
}

/** Makes the stopped nodes forget their votes and name one node, as an operator would by hand. */
export async function resetLocks(deployment: Deployment, id: string, record?: DeploymentRecord): Promise<void> {
  for (const node of members(record ?? (await deployment.read()))) await resetLocksOf(deployment, node, id);
}

export async function resetLocksOf({ folder, site }: Deployment, node: NodeRecord, upstreamId: string): Promise<void> {
  const { store, locks } = nodePaths(folder, node);
  await rm(locks, { recursive: true, force: true });
  for (const each of [store, locks]) await makePrivateFolder(each, site.user);
  await writeAtomically(join(locks, "upstream_node.lock"), `${upstreamId}\n`, { sync: true, owner: site.user });
  for (const each of [locks, store]) await syncFolder(each);
}
