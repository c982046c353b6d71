// What the Director has deployed last, and what that means for the next task.

import { isDeepStrictEqual } from "node:util";
import * as z from "zod";
import { type Manifest, manifest as manifestSchema } from "../../manifest/schema.ts";
import type { BoshPins } from "../../state.ts";
import { parseForeignYaml } from "../../user-files/yaml.ts";
import { type DirectorClient, deploymentPath } from "./api/client.ts";
import { hasConfiguredJobs } from "./api/events.ts";
import { isBefore } from "./requirements.ts";

export interface Posted {
  /** The manifest as it is posted. */
  text: string;
  configIds: BoshPins["configIds"];
}

const stored = z.object({ manifest: z.string().nullable() });
const linkedConfigs = z.array(z.object({ config: z.object({ id: z.int() }) }));
const taskList = z.array(z.object({ id: z.int(), state: z.string(), description: z.string() }));
type ListedTask = z.infer<typeof taskList>[number];

/** Older Directors forget the rendered job templates of each instance that a deploy leaves unchanged. */
const KEEPS_TEMPLATES_SINCE = "280.1.15";
const TASKS_SEARCHED = 200;

/** The manifest of the last deploy that succeeded. Null before the first. */
export async function deployedManifest(client: DirectorClient, deployment: string): Promise<Manifest | null> {
  return manifestSchema.safeParse(await storedDocument(client, deployment)).data ?? null;
}

/** Compares data and not text, since the Director writes the manifest anew when it changes an instance's state. */
export async function isDeployed(client: DirectorClient, deployment: string, posted: Posted): Promise<boolean> {
  if (!isDeepStrictEqual(await storedDocument(client, deployment), parseForeignYaml(posted.text))) return false;
  const linked = await client.get(
    { path: "/deployment_configs", query: { "deployment[]": deployment } },
    linkedConfigs,
  );
  const { cloud, runtime } = posted.configIds;
  return isDeepStrictEqual(new Set(linked.map(({ config }) => String(config.id))), new Set([...cloud, ...runtime]));
}

/** After a deploy that failed, nodes may differ from the stored manifest. False when the Director no longer knows. */
export async function didLastDeploySucceed(client: DirectorClient, deployment: string): Promise<boolean> {
  return (await lastDeploy(client, deployment))?.state === "done";
}

/** Whether a start of this instance alone would bring its jobs. Otherwise BOSH starts none, and reports success. */
export async function hasRenderedTemplates(client: DirectorClient, deployment: string, uuid: string): Promise<boolean> {
  if (!isBefore(await client.info(), KEEPS_TEMPLATES_SINCE)) return true;
  const task = await lastDeploy(client, deployment);
  if (!task) return false;
  const { body } = await client.send({ path: `/tasks/${task.id}/output`, query: { type: "event" } });
  return hasConfiguredJobs(body.toString(), uuid);
}

async function storedDocument(client: DirectorClient, deployment: string): Promise<unknown> {
  const { manifest } = await client.get({ path: deploymentPath(deployment) }, stored);
  return manifest === null ? null : parseForeignYaml(manifest);
}

async function lastDeploy(client: DirectorClient, deployment: string): Promise<ListedTask | undefined> {
  const tasks = await client.get({ path: "/tasks", query: { deployment, limit: String(TASKS_SEARCHED) } }, taskList);
  return tasks.toSorted((a, b) => b.id - a.id).find(({ description }) => description === "create deployment");
}
