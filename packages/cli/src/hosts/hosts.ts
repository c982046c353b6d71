import { formatBytes, type HostChange, type HostSummary, HowdahError } from "@howdah/contracts";
import { type AdminClient, connectAdmin } from "../client/admin-client.ts";
import { followOperation } from "../client/follow.ts";
import type { CommonOptions } from "../command-kit.ts";
import { reportOutcome } from "../failover/interventions.ts";
import { note, report, table } from "../terminal/output.ts";

/** The broker checks each instance on the host before it answers. */
const CHANGE_TIMEOUT_MS = 600_000;

export async function list(options: CommonOptions): Promise<void> {
  const hosts = await (await connectAdmin(options))("GET /hosts", {});
  const share = ({ reserved, total }: HostSummary["memory_mb"]): string =>
    `${formatBytes(reserved * 2 ** 20)} of ${formatBytes(total * 2 ** 20)}`;
  const rows = hosts.map(({ name, address, zone, state, nodes, memory_mb, disk_mb }) => [
    name,
    address,
    zone,
    state,
    nodes.length,
    share(memory_mb),
    share(disk_mb),
  ]);
  const text = table([["NAME", "ADDRESS", "ZONE", "STATE", "NODES", "MEMORY", "DISK"], ...rows]);
  report(options, hosts, hosts.length > 0 ? text : 'There are no hosts. Add one with "howdah host add".');
  for (const warning of new Set(hosts.flatMap(({ problem, warnings }) => [...(problem ? [problem] : []), ...warnings])))
    note(`warning: ${warning}`);
}

export async function drain(host: string, options: CommonOptions & { primariesOnly?: boolean }): Promise<void> {
  const admin = await connectAdmin(options, CHANGE_TIMEOUT_MS);
  const change = await admin("POST /hosts/{host}/drain", { host }, { primaries_only: options.primariesOnly ?? false });
  await reportChange(
    admin,
    change,
    options,
    `${host} has no ${options.primariesOnly ? "primary" : "node"} left, and takes no new node.`,
  );
}

export async function undrain(host: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  await reportChange(admin, await admin("POST /hosts/{host}/undrain", { host }), options, `${host} takes nodes again.`);
}

export async function remove(host: string, options: CommonOptions & { lost?: boolean }): Promise<void> {
  const admin = await connectAdmin(options, CHANGE_TIMEOUT_MS);
  const change = await admin("POST /hosts/{host}/remove", { host }, { lost: options.lost ?? false });
  if (change.moves.length > 0) note(`${host} is given up as lost.`);
  await reportChange(admin, change, options, `${host} is removed.`);
}

export async function move(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  await reportOutcome(admin, instance, await admin("POST /instances/{instance}/move", { instance }), options);
}

/** Follows the moves that a change has set off, and throws unless all of them succeed. */
export async function reportChange(
  admin: AdminClient,
  change: HostChange,
  options: CommonOptions,
  done: string,
): Promise<void> {
  const warnings = [...change.warnings];
  const failures: string[] = [];
  for (const { instance_id, instance_name, operation, refusal } of change.moves) {
    const name = instance_name ?? instance_id;
    if (operation) note(`Moving ${name}:`);
    const { description, result } = operation
      ? await followOperation(admin, operation)
      : { description: refusal, result: null };
    if (result) note(`${description}`);
    else failures.push(`${name} has not moved. ${description}`);
    warnings.push(...(result?.warnings ?? []).map((warning) => `${name}: ${warning}`));
  }
  for (const warning of warnings) note(`warning: ${warning}`);
  if (failures.length > 0) throw new HowdahError("failed", "MoveFailed", failures.join("\n"));
  report(options, { ...change, warnings }, done);
}
