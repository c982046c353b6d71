import { DATABASE_GROUP, describeError, HowdahError } from "@howdah/contracts";
import * as z from "zod";
import { checkDatabaseJob } from "../../cluster/check-job.ts";
import { databaseJob, invalidManifest } from "../../cluster/database-job.ts";
import { isMapping, mapStrings } from "../../user-files/tree.ts";
import { stringifyYaml } from "../../user-files/yaml.ts";
import type { Deployable, DeployRequest } from "../director.ts";
import { deploymentPath, type Info } from "./api/client.ts";
import type { Call } from "./api/http.ts";
import { restart } from "./commands.ts";
import { type ConfigServer, extractSecrets } from "./config-server.ts";
import { toBoshManifest } from "./manifest.ts";
import { requireNodes } from "./nodes.ts";
import { majorityNeeds, type Work } from "./work.ts";

export interface Posting {
  /** Null when secrets go into the manifest. */
  configServer: ConfigServer | null;
  backupCa: string | undefined;
}

export const storedManifest = z.object({ manifest: z.string().nullable() });

/** What the Director would let pass, and what would then harm the nodes or fail late. */
export function checkForBosh({ manifest }: Deployable, info: Info): void {
  if (!info.hasDns) {
    throw new HowdahError(
      "invalid",
      "NoBoshDns",
      "The BOSH Director has no local DNS, by which apps find the primary.",
      {
        hint: "The operator should turn on director.local_dns.enabled, and add the bosh-dns runtime config.",
      },
    );
  }
  const job = databaseJob(manifest);
  checkDatabaseJob(job);
  const update = Object.assign({}, ...[manifest.update, job.group.update].filter(isMapping));
  if (String(update.max_in_flight) !== "1") {
    throw invalidManifest("update.max_in_flight must be 1, or BOSH could take down a majority at once.");
  }
}

export async function deploy(work: Work, request: DeployRequest, posting: Posting): Promise<void> {
  const { deployment } = work;
  await work.tasks
    .run({ step: "deploy", deployment, prepare: () => prepareDeploy(work, request, posting) })
    .catch((error: unknown) => Promise.reject(censored(error, request.secrets ?? [])));
  await (request.restart ? restart(work) : work.settle("all"));
}

async function prepareDeploy(work: Work, request: DeployRequest, posting: Posting): Promise<Call> {
  const { configIds, runtimeConfigs, secrets = [], create, recreate } = request;
  if (!configIds) throw madeElsewhere();
  const { configServer, backupCa } = posting;
  const addonJobs = runtimeConfigs.flatMap(({ jobs }) =>
    jobs.filter(({ group }) => group === DATABASE_GROUP).map(({ job }) => job.name),
  );
  const manifest = toBoshManifest(request.manifest, { addonJobs, backupCa });
  const { document, bundle } = extractSecrets(manifest, configServer ? secrets : []);
  assertNoStrayPlaceholder(document, bundle.name);
  const body = stringifyYaml(document);
  if (!create) await assertCanRoll(work, recreate ? null : body);
  await configServer?.store(work.deployment, bundle, work.task.signal);
  // Without a context the Director would take the newest configs, and so slip an update past a block.
  const context = { cloud_config_ids: configIds.cloud.map(Number), runtime_config_ids: configIds.runtime.map(Number) };
  const query = { context: JSON.stringify(context), ...(recreate && { recreate: "true", fix: "true" }) };
  return { method: "POST", path: "/deployments", query, headers: { "content-type": "text/yaml" }, body };
}

/** With too many nodes stopped, the first drain would wait in vain. Posting the same manifest again drains none. */
async function assertCanRoll({ client, deployment }: Work, manifest: string | null): Promise<void> {
  const nodes = await requireNodes(client, deployment);
  const stopped = nodes.filter((node) => node.stopped);
  if (stopped.length === 0 || nodes.length - stopped.length - 1 > nodes.length / 2) return;
  if ((await client.get({ path: deploymentPath(deployment) }, storedManifest)).manifest === manifest) return;
  throw majorityNeeds(nodes.find((node) => !node.stopped)?.id ?? "A node", stopped);
}

/** The Director reads any text in double brackets as a variable, and has no way to escape one. */
function assertNoStrayPlaceholder(document: unknown, bundle: string): void {
  mapStrings(document, (text) => {
    if (!/\(\(.*\)\)/.test(text) || text.startsWith(`((${bundle}.`)) return text;
    throw invalidManifest('One of its values holds "((" and "))", which BOSH would take for a variable.');
  });
}

/** A template that fails to render may quote its properties, and developers read this. */
function censored(error: unknown, secrets: readonly string[]): unknown {
  const text = describeError(error);
  const words = secrets
    .flatMap((secret) => secret.split("\n"))
    .filter((word) => word.length > 7 && text.includes(word));
  if (words.length === 0) return error;
  const safe = words.reduce((result, word) => result.replaceAll(word, "<redacted>"), text);
  return new HowdahError("failed", "DirectorError", safe);
}

function madeElsewhere(): HowdahError {
  return new HowdahError("refused", "OtherDirector", "The instance was deployed by the local Director, not by BOSH.", {
    hint: "The operator should set director.type back. Each Director needs a control database of its own.",
  });
}
