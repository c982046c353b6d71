import { asSentence, DATABASE_GROUP, describeError, HowdahError, type Orders } from "@howdah/contracts";
import { peerPasswordOf } from "@howdah/host";
import { readNodes } from "../../cluster/agents.ts";
import { checkDatabaseJob } from "../../cluster/check-job.ts";
import { databaseJob, invalidManifest } from "../../cluster/database-job.ts";
import { routerJobs } from "../../cluster/router-jobs.ts";
import { type Manifest, type ManifestJob, manifest as manifestSchema } from "../../manifest/schema.ts";
import { sitesFor } from "../../procedures/layout.ts";
import type { BoshPins } from "../../state.ts";
import { isMapping, mapStrings } from "../../user-files/tree.ts";
import { stringifyQuotedYaml } from "../../user-files/yaml.ts";
import type { Deployable, DeployOptions, DeployRequest } from "../director.ts";
import type { Info } from "./api/client.ts";
import type { Call } from "./api/http.ts";
import { restart } from "./commands.ts";
import { type ConfigServer, extractSecrets } from "./config-server.ts";
import { sitesOf, splitSites } from "./groups.ts";
import { deployedConfigIds, deployedManifest } from "./history.ts";
import { readReleases } from "./inventory.ts";
import { ownJobs, toBoshManifest, withNextMajor, withPostgresProperties } from "./manifest.ts";
import { findNodes, surplusOf } from "./nodes.ts";
import { majorOf, readRecord } from "./record.ts";
import { assertDns, assertSupported } from "./requirements.ts";
import { changesNothing, prepareRoll } from "./roll.ts";
import { assertProxiesRun, routerJobsOnNodes } from "./routers.ts";
import type { DeploymentTasks } from "./work.ts";

export interface Posting {
  /** Null when secrets go into the manifest. */
  configServer: ConfigServer | null;
  backupCa: string | undefined;
}

/** What the Director would let pass, and what would then harm the nodes or fail late. */
export function checkForBosh(deployable: Deployable, info: Info, onNodes: ManifestJob[]): void {
  const { manifest } = deployable;
  assertSupported(info);
  assertDns(info, [...addonJobsOf(deployable), ...ownJobs(manifest)]);
  assertProxiesRun(manifest, onNodes);
  if (onNodes.length > 0) routerJobs(manifest);
  const job = databaseJob(manifest);
  checkDatabaseJob(job);
  splitSites(manifest);
  const update = Object.assign({}, ...[manifest.update, job.group.update].filter(isMapping));
  if (String(update.max_in_flight) !== "1") {
    throw invalidManifest("update.max_in_flight must be 1, or BOSH could take down a majority at once.");
  }
  if (!job.group.persistent_disk_type && !job.group.persistent_disk) {
    throw invalidManifest(`The group ${DATABASE_GROUP} needs a persistent_disk_type, or BOSH takes its data away.`);
  }
}

/** A manifest as the Director gets it, but still with its secrets, and with one group for all nodes. */
interface Post extends Pick<DeployOptions, "create" | "recreate"> {
  manifest: Manifest;
  configIds: BoshPins["configIds"];
  secrets: readonly string[];
  /** The jobs are stopped and stay so, which leaves no majority to keep. */
  isStopped?: boolean;
}

export async function deploy(work: DeploymentTasks, request: DeployRequest, posting: Posting): Promise<void> {
  const { configIds, secrets = [], create, recreate, withoutData } = request;
  if (!configIds) throw madeElsewhere();
  const { dnsDomain } = await work.tasks.patiently(() => work.client.info());
  const onNodes = routerJobsOnNodes(request.manifest, await work.tasks.patiently(() => readReleases(work.client)));
  const surroundings = { addonJobs: addonJobsOf(request), backupCa: posting.backupCa, dnsDomain, routerJobs: onNodes };
  const manifest = toBoshManifest(request.manifest, surroundings);
  const rest = { configIds, secrets, ...(create && { create }), ...(recreate && { recreate }) };
  if (withoutData) {
    const waiting = withPostgresProperties(manifest, { await_restore: true });
    return post(work, "lay-out", { manifest: waiting, ...rest }, posting);
  }
  await assertFitsRecord(work, manifest);
  await post(work, "deploy", { manifest, ...rest }, posting);
  await (request.restart ? restart(work) : work.waitUntilHealthy("all"));
}

/** Restarts the nodes one by one, and brings no other update. */
export async function addNextMajor(work: DeploymentTasks, target: Deployable, posting: Posting): Promise<void> {
  const deployed = await readDeployed(work, posting);
  const configIds = await work.tasks.patiently(() => deployedConfigIds(work.client, work.deployment));
  const manifest = withNextMajor(deployed.manifest, target.manifest);
  const secrets = [...deployed.secrets, ...(target.secrets ?? [])];
  try {
    await post(work, "add-major", { manifest, configIds, secrets }, posting);
  } catch (error) {
    // The check of an upgrade has no rollback of its own.
    await post(work, "drop-major", { ...deployed, configIds }, posting).catch((failure: unknown) => {
      work.task.signal.throwIfAborted();
      work.task.progress(`The nodes could not be put back as they were. ${describeError(failure)}`);
    });
    throw error;
  }
  await work.waitUntilHealthy("all");
}

/** Only a deploy puts a file on a VM whose jobs are stopped. It starts none, and brings no other update. */
export async function deployOrders(work: DeploymentTasks, orders: Orders, posting: Posting): Promise<void> {
  const deployed = await readDeployed(work, posting);
  // It would delete the nodes of a failed scale-up. Those of a cluster start in turn, and are told meanwhile.
  if (surplusOf(await work.nodes(), deployed.manifest).length > 0) return;
  const configIds = await work.tasks.patiently(() => deployedConfigIds(work.client, work.deployment));
  const manifest = withPostgresProperties(deployed.manifest, { orders });
  await post(work, "orders", { ...deployed, manifest, configIds, isStopped: true }, posting);
}

/** The manifest of the last deploy that succeeded, with its secrets filled in again. */
export function readDeployed(
  { client, deployment, tasks }: DeploymentTasks,
  { configServer }: Posting,
): Promise<Pick<Post, "manifest" | "secrets">> {
  return tasks.patiently(async () => {
    const stored = await deployedManifest(client, deployment);
    if (!stored) throw new HowdahError("conflict", "NotDeployed", "The instance is half made or half deleted.");
    const filled = await configServer?.fillIn(deployment, stored);
    return { manifest: filled ? manifestSchema.parse(filled.document) : stored, secrets: filled?.secrets ?? [] };
  });
}

/** After a flip the first site holds no voter, and after an upgrade the old major's data lacks the later writes. */
async function assertFitsRecord({ client, deployment, tasks }: DeploymentTasks, manifest: Manifest): Promise<void> {
  const { record } = await tasks.patiently(() => readRecord(client, deployment));
  sitesFor(sitesOf(manifest), record?.layout.sites);
  const { version } = databaseJob(manifest).properties.postgresql;
  const major = majorOf(record, version);
  if (major === version) return;
  const message = `The data has been upgraded to PostgreSQL ${major}, so ${version} cannot be deployed.`;
  throw new HowdahError("invalid", "CannotChange", message);
}

async function post(work: DeploymentTasks, step: string, request: Post, posting: Posting): Promise<void> {
  await work.tasks
    .run({ step, deployment: work.deployment, prepare: () => preparePost(work, request, posting) })
    .catch(async (error: unknown) => {
      work.task.signal.throwIfAborted();
      throw censored(await withNodesFailure(error, work, request.manifest), request.secrets);
    });
}

async function preparePost(work: DeploymentTasks, request: Post, { configServer }: Posting): Promise<Call | null> {
  const { manifest, configIds, secrets, create, recreate = false, isStopped = false } = request;
  const { document, bundle } = extractSecrets(splitSites(manifest), configServer ? secrets : []);
  assertNoStrayPlaceholder(document, bundle.name);
  const body = stringifyQuotedYaml(document);
  const { properties } = databaseJob(manifest);
  const roll = { manifest, text: body, configIds, recreate, password: peerPasswordOf(properties) };
  const { mayFix } = create || isStopped ? { mayFix: recreate || isStopped } : await prepareRoll(work, roll);
  if (!create && (await changesNothing(work, roll))) return null;
  await configServer?.store(work.deployment, bundle, work.task.signal);
  // Without a context the Director would take the newest configs, and so slip an update past a block.
  const context = { cloud_config_ids: configIds.cloud.map(Number), runtime_config_ids: configIds.runtime.map(Number) };
  const flags = { ...(recreate && { recreate: "true" }), ...(mayFix && { fix: "true" }) };
  const query = { context: JSON.stringify(context), ...flags };
  return { method: "POST", path: "/deployments", query, headers: { "content-type": "text/yaml" }, body };
}

function addonJobsOf({ runtimeConfigs }: Deployable): string[] {
  return runtimeConfigs.flatMap(({ jobs }) =>
    jobs.filter(({ group }) => group === DATABASE_GROUP).map(({ job }) => job.name),
  );
}

/** BOSH says only that a script failed, and the rollback may delete the VM that has its log. The agent knows why. */
async function withNodesFailure(error: unknown, work: DeploymentTasks, manifest: Manifest): Promise<unknown> {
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
