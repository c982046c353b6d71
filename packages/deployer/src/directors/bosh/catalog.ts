import { randomUUID } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { HowdahError, type Release } from "@howdah/contracts";
import * as z from "zod";
import { valueCure } from "../../addons/runtime-config.ts";
import { versionText } from "../../manifest/schema.ts";
import { fillVariables } from "../../manifest/variables.ts";
import { RELEASE_FILE } from "../../releases/read-release.ts";
import { readDescriptor } from "../../user-files/descriptor.ts";
import { parseYaml, parseYamlFile } from "../../user-files/yaml.ts";
import type { Approval, Catalog } from "../catalog.ts";
import { withoutOperation } from "../director.ts";
import type { DirectorClient } from "./api/client.ts";
import type { Call } from "./api/http.ts";
import { type Pace, Tasks } from "./api/tasks.ts";
import { type Offer, readInventory } from "./inventory.ts";
import { needsImage, needsRelease } from "./refusals.ts";

/** As `bosh create-release` writes it. A release made for the local Director has no fingerprints. */
const releaseFile = z.object({
  name: z.string(),
  version: versionText,
  jobs: z.array(z.object({ name: z.string(), fingerprint: z.string() })),
});
/** Someone waits for the reply. */
const UPLOAD_TIMEOUT_MS = 240_000;

export function boshCatalog(client: DirectorClient, offer: Offer, pace: Pace): Catalog {
  return {
    inventory: () => readInventory(client, offer),
    uploadStemcell: () => Promise.reject(needsImage()),
    uploadRelease: (archive, approve) => uploadRelease(client, archive, approve, pace),
    addPostgres: () => Promise.reject(needsRelease()),
    updateRuntimeConfig: (name, content) => updateRuntimeConfig(client, name, content),
    deleteRuntimeConfig: (name) => deleteRuntimeConfig(client, name),
  };
}

async function uploadRelease(client: DirectorClient, archive: Buffer, approve: Approval, pace: Pace): Promise<Release> {
  const release = await describeArchive(archive);
  await approve(release);
  // Only a task is waited for. A Director that is away is an error at once.
  await client.send({ path: "/locks" });
  const context = withoutOperation(randomUUID());
  const headers = { "content-type": "application/x-compressed" };
  const prepare = async (): Promise<Call> => ({ method: "POST", path: "/releases", headers, body: archive });
  const tasks = new Tasks(client, context, { ...pace, timeoutMs: Math.min(pace.timeoutMs, UPLOAD_TIMEOUT_MS) });
  await tasks.run({ step: "upload", deployment: null, prepare });
  return release;
}

async function updateRuntimeConfig(client: DirectorClient, name: string, content: string): Promise<void> {
  const [variable] = fillVariables(parseYaml(content, name), {}).missing;
  if (variable && !(await client.info()).hasConfigServer) {
    const message = `The runtime config uses ((${variable})), but the BOSH Director has no config server to fill it in.`;
    throw new HowdahError("invalid", "BadRuntimeConfig", message, { hint: valueCure(variable) });
  }
  const body = JSON.stringify({ type: "runtime", name, content });
  await client.send({ method: "POST", path: "/configs", headers: { "content-type": "application/json" }, body });
}

async function deleteRuntimeConfig(client: DirectorClient, name: string): Promise<boolean> {
  const { status } = await client.send({ method: "DELETE", path: "/configs", query: { type: "runtime", name } }, 404);
  return status !== 404;
}

async function describeArchive(archive: Buffer): Promise<Release> {
  const folder = await mkdtemp(join(tmpdir(), "howdah-release-"));
  try {
    const path = join(folder, "release.tgz");
    await writeFile(path, archive);
    const { text } = await readDescriptor(path, RELEASE_FILE);
    const { name, version, jobs } = releaseFile.parse(parseYamlFile(text, RELEASE_FILE, { lenient: true }).data);
    return { name, version, jobs: jobs.map((job) => job.name) };
  } catch (cause) {
    if (!(cause instanceof HowdahError || cause instanceof z.ZodError)) throw cause;
    const hint = 'A BOSH Director takes what "bosh create-release --tarball" makes.';
    throw new HowdahError("invalid", "BadRelease", "This is no BOSH release tarball.", { hint, cause });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
