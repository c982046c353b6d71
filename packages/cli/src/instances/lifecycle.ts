import type { Accepted, InstanceCommand, InstanceSummary, OperationProgress, UpdateRequest } from "@howdah/contracts";
import { type AdminClient, connectAdmin } from "../client/admin-client.ts";
import { followToSuccess } from "../client/follow.ts";
import type { CommonOptions } from "../command-kit.ts";
import { confirmOnTerminal } from "../terminal/interactive.ts";
import { note, report, table } from "../terminal/output.ts";
import { seeStatus, suggest } from "../terminal/suggest.ts";
import { readParameters } from "./parameters.ts";

interface ChangeOptions extends CommonOptions {
  plan?: string;
  parameters?: string;
}

interface DeleteOptions extends CommonOptions {
  force?: boolean;
}

interface UpgradeOptions extends CommonOptions {
  to: number;
  check?: boolean;
  force?: boolean;
}

export async function create(name: string, options: ChangeOptions): Promise<void> {
  const change = await readChange(options);
  const admin = await connectAdmin(options);
  const work = await admin("POST /instances", {}, { name, ...change });
  const ended = await finish(admin, work, `Remove what was made of it with: ${suggest(options, "delete", name)}`);
  for (const remark of ended?.remarks ?? []) note(remark);
  const created = await fetchInstance(admin, work.instance_id);
  const nextSteps = table([
    [`  ${suggest(options, "psql", name)}`, "# a SQL prompt"],
    [`  ${suggest(options, "bind", name)}`, "# a URI for your app"],
  ]);
  report(options, created, `Created ${name}: PostgreSQL ${created.version}, plan ${created.plan}.\n\n${nextSteps}`);
}

export async function update(instance: string, options: ChangeOptions): Promise<void> {
  const change = await readChange(options);
  const admin = await connectAdmin(options);
  const work = await admin("PATCH /instances/{instance}", { instance }, change);
  const ended = await finish(admin, work, seeStatus(options, instance));
  const outcome = ended
    ? [`Updated ${instance}.`, ...(ended.remarks ?? [])].join(" ")
    : `Nothing to change on ${instance}.`;
  report(options, await fetchInstance(admin, work.instance_id), outcome);
}

export async function upgrade(instance: string, options: UpgradeOptions): Promise<void> {
  const { to, check, force } = options;
  const admin = await connectAdmin(options);
  const work = await admin("POST /instances/{instance}/upgrade", { instance }, { to, check, force_update: force });
  const hint = check ? "Fix that, and check again." : seeStatus(options, instance);
  const ended = await finish(admin, work, hint);
  const outcome = ended?.description ?? `${instance} runs PostgreSQL ${to} already.`;
  const found = ended?.upgrade_check;
  if (!found) return report(options, await fetchInstance(admin, work.instance_id), outcome);
  const indexes = found.indexes_to_rebuild.map((name) => `  ${name}`);
  report(options, { instance_id: work.instance_id, ...found }, [outcome, ...indexes].join("\n"));
}

export async function remove(instance: string, options: DeleteOptions): Promise<void> {
  const admin = await connectAdmin(options);
  // By id from here on: while the question waits, the name could come to mean another instance.
  const { id } = await fetchInstance(admin, instance);
  if (!options.force) await confirmOnTerminal(`Delete ${instance} and all its data?`);
  const work = await admin("DELETE /instances/{instance}", { instance: id });
  const remarks = (await finish(admin, work, "Fix that, and delete it again."))?.remarks;
  report(options, { instance_id: id, deleted: true, remarks }, [`Deleted ${instance}.`, ...(remarks ?? [])].join(" "));
}

export async function commandInstance(
  command: InstanceCommand,
  instance: string,
  options: CommonOptions,
): Promise<void> {
  const admin = await connectAdmin(options);
  const work = await admin(`POST /instances/{instance}/${command}`, { instance });
  const outcome = await finish(admin, work, seeStatus(options, instance));
  const needless = `${instance} is ${command === "stop" ? "stopped" : "started"} already.`;
  report(options, await fetchInstance(admin, work.instance_id), outcome?.description ?? needless);
}

async function readChange({ plan, parameters }: ChangeOptions): Promise<UpdateRequest> {
  return { plan, parameters: parameters === undefined ? undefined : await readParameters(parameters) };
}

/** Gives null when there was nothing to do. */
async function finish(
  admin: AdminClient,
  { operation }: Accepted,
  hintOnFailure: string,
): Promise<OperationProgress | null> {
  return operation === null ? null : followToSuccess(admin, operation, hintOnFailure);
}

function fetchInstance(admin: AdminClient, instance: string): Promise<InstanceSummary> {
  return admin("GET /instances/{instance}", { instance });
}
