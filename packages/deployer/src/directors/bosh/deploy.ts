import { asSentence, DATABASE_GROUP, describeError, HowdahError } from "@howdah/contracts";
import { peerPasswordOf } from "@howdah/host";
import { readNodes } from "../../cluster/agents.ts";
import { checkDatabaseJob } from "../../cluster/check-job.ts";
import { databaseJob, invalidManifest } from "../../cluster/database-job.ts";
import { isMapping, mapStrings } from "../../user-files/tree.ts";
import { stringifyQuotedYaml } from "../../user-files/yaml.ts";
import type { Deployable, DeployRequest } from "../director.ts";
import type { Info } from "./api/client.ts";
import type { Call } from "./api/http.ts";
import { restart } from "./commands.ts";
import { type ConfigServer, extractSecrets } from "./config-server.ts";
import { ownJobs, toBoshManifest } from "./manifest.ts";
import { findNodes } from "./nodes.ts";
import { assertNoProxy, oneSiteOnly } from "./refusals.ts";
import { assertDns, assertSupported } from "./requirements.ts";
import { changesNothing, prepareRoll } from "./roll.ts";
import type { DeploymentTasks } from "./work.ts";

export interface Posting {
  /** Null when secrets go into the manifest. */
  configServer: ConfigServer | null;
  backupCa: string | undefined;
}

/** What the Director would let pass, and what would then harm the nodes or fail late. */
export function checkForBosh(deployable: Deployable, info: Info): void {
  const { manifest } = deployable;
  assertSupported(info);
  assertDns(info, [...addonJobsOf(deployable), ...ownJobs(manifest)]);
  assertNoProxy(manifest);
  const job = databaseJob(manifest);
  if (job.properties["postgresql-info-webservice"].sites) throw oneSiteOnly();
  checkDatabaseJob(job);
  const update = Object.assign({}, ...[manifest.update, job.group.update].filter(isMapping));
  if (String(update.max_in_flight) !== "1") {
    throw invalidManifest("update.max_in_flight must be 1, or BOSH could take down a majority at once.");
  }
  if (!job.group.persistent_disk_type && !job.group.persistent_disk) {
    throw invalidManifest(`The group ${DATABASE_GROUP} needs a persistent_disk_type, or BOSH takes its data away.`);
  }
}

export async function deploy(work: DeploymentTasks, request: DeployRequest, posting: Posting): Promise<void> {
  const { deployment } = work;
  await work.tasks
    .run({ step: "deploy", deployment, prepare: () => prepareDeploy(work, request, posting) })
    .catch(async (error: unknown) => {
      work.task.signal.throwIfAborted();
      throw censored(await withNodesFailure(error, work, request), request.secrets ?? []);
    });
  await (request.restart ? restart(work) : work.waitUntilHealthy("all"));
}

async function prepareDeploy(work: DeploymentTasks, request: DeployRequest, posting: Posting): Promise<Call | null> {
  const { configIds, secrets = [], create, recreate = false } = request;
  if (!configIds) throw madeElsewhere();
  const { configServer, backupCa } = posting;
  const { dnsDomain } = await work.client.info();
  const manifest = toBoshManifest(request.manifest, { addonJobs: addonJobsOf(request), backupCa, dnsDomain });
  const { document, bundle } = extractSecrets(manifest, configServer ? secrets : []);
  assertNoStrayPlaceholder(document, bundle.name);
  const body = stringifyQuotedYaml(document);
  const roll = { group: databaseJob(request.manifest).group, text: body, configIds, recreate };
  const { keepsAll } = create ? { keepsAll: true } : await prepareRoll(work, roll);
  if (!create && (await changesNothing(work, roll))) return null;
  await configServer?.store(work.deployment, bundle, work.task.signal);
  // Without a context the Director would take the newest configs, and so slip an update past a block.
  const context = { cloud_config_ids: configIds.cloud.map(Number), runtime_config_ids: configIds.runtime.map(Number) };
  // With fix, a VM that does not answer gets no drain, and so would be deleted while it is a voter.
  const flags = recreate && { recreate: "true", ...(keepsAll && { fix: "true" }) };
  const query = { context: JSON.stringify(context), ...flags };
  return { method: "POST", path: "/deployments", query, headers: { "content-type": "text/yaml" }, body };
}

function addonJobsOf({ runtimeConfigs }: Deployable): string[] {
  return runtimeConfigs.flatMap(({ jobs }) =>
    jobs.filter(({ group }) => group === DATABASE_GROUP).map(({ job }) => job.name),
  );
}

/** BOSH says only that a script failed, and the rollback may delete the VM that has its log. The agent knows why. */
async function withNodesFailure(error: unknown, work: DeploymentTasks, { manifest }: Deployable): Promise<unknown> {
  if (!(error instanceof HowdahError) || error.code !== "DirectorError") return error;
  const nodes = (await findNodes(work.client, work.deployment).catch(() => null)) ?? [];
  const readings = await readNodes({ nodes, password: peerPasswordOf(databaseJob(manifest).properties) });
  const [cause] = readings.flatMap(({ node, status }) =>
    status?.failure ? `${node.id} reports: ${asSentence(status.failure.cause)}` : [],
  );
  if (!cause) return error;
  const { kind, code, message, hint } = error;
  return new HowdahError(kind, code, `${message} ${cause}`, { ...(hint && { hint }), cause: error.cause });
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
