// What the Director has deployed last, and what that means for the next task.

import { isDeepStrictEqual } from "node:util";
import * as z from "zod";
import { type Manifest, manifest as manifestSchema } from "../../manifest/schema.ts";
import type { BoshPins } from "../../state.ts";
import { parseForeignYaml } from "../../user-files/yaml.ts";
import { type DirectorClient, deploymentPath } from "./api/client.ts";
import { readUpdates } from "./api/events.ts";
import { joinSites } from "./groups.ts";
import { isBefore } from "./requirements.ts";

export interface Posted {
  /** The manifest as it is posted. */
  text: string;
  configIds: BoshPins["configIds"];
}

const stored = z.object({ manifest: z.string().nullable() });
const linkedConfigs = z.array(z.object({ config: z.object({ id: z.int(), type: z.string() }) }));
const taskList = z.array(z.object({ id: z.int(), state: z.string(), description: z.string() }));
type ListedTask = z.infer<typeof taskList>[number];

/** Older Directors forget the rendered job templates of each instance that a deploy leaves unchanged. */
const KEEPS_TEMPLATES_SINCE = "280.1.15";
const TASKS_SEARCHED = 200;

/** The manifest of the last deploy that succeeded. Null before the first. */
export async function deployedManifest(client: DirectorClient, deployment: string): Promise<Manifest | null> {
  const { data } = manifestSchema.safeParse(await storedDocument(client, deployment));
  return data ? joinSites(data) : null;
}

/** Compares data and not text, since the Director writes the manifest anew when it changes an instance's state. */
export async function isDeployed(client: DirectorClient, deployment: string, posted: Posted): Promise<boolean> {
  if (!isDeepStrictEqual(await storedDocument(client, deployment), parseForeignYaml(posted.text))) return false;
  const all = ({ cloud, runtime }: Posted["configIds"]): Set<string> => new Set([...cloud, ...runtime]);
  return isDeepStrictEqual(all(await deployedConfigIds(client, deployment)), all(posted.configIds));
}

export async function deployedConfigIds(client: DirectorClient, deployment: string): Promise<Posted["configIds"]> {
  const linked = await client.get(
    { path: "/deployment_configs", query: { "deployment[]": deployment } },
    linkedConfigs,
  );
  const idsOf = (type: string): string[] =>
    linked.flatMap(({ config }) => (config.type === type ? String(config.id) : []));
  return { cloud: idsOf("cloud"), runtime: idsOf("runtime") };
}

/** After a deploy that failed, nodes may differ from the stored manifest. */
export async function lastDeploy(client: DirectorClient, deployment: string): Promise<"done" | "failed" | "forgotten"> {
  const [latest] = await deploys(client, deployment);
  if (!latest) return "forgotten";
  return latest.state === "done" ? "done" : "failed";
}

/**
 * Whether a start of this instance alone would bring its jobs. Otherwise BOSH starts none, and reports success.
 * `size` is the number of instances in its group.
 */
export async function hasRenderedTemplates(
  client: DirectorClient,
  deployment: string,
  { size, ...instance }: { group: string; uuid: string; size: number },
): Promise<boolean> {
  if (!isBefore(await client.info(), KEEPS_TEMPLATES_SINCE)) return true;
  for (const { id, state } of await deploys(client, deployment)) {
    const { body } = await client.send({ path: `/tasks/${id}/output`, query: { type: "event" } });
    const { planned, isConfigured } = readUpdates(body.toString(), instance);
    if (isConfigured) return true;
    // One that failed before it reached the instance has left it as it was.
    if (state === "done" || (planned !== null && planned < size)) return false;
  }
  return false;
}

async function storedDocument(client: DirectorClient, deployment: string): Promise<unknown> {
  const { manifest } = await client.get({ path: deploymentPath(deployment) }, stored);
  return manifest === null ? null : parseForeignYaml(manifest);
}

/** The latest first. */
async function deploys(client: DirectorClient, deployment: string): Promise<ListedTask[]> {
  const tasks = await client.get({ path: "/tasks", query: { deployment, limit: String(TASKS_SEARCHED) } }, taskList);
  return tasks.toSorted((a, b) => b.id - a.id).filter(({ description }) => description === "create deployment");
}
