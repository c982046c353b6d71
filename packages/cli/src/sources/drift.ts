import { type InstanceDrift, instanceDrift } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report } from "../terminal/output.ts";
import { suggest } from "../terminal/suggest.ts";
import { type Cell, table } from "../terminal/table.ts";

const HEADER = ["INSTANCE", "TYPE", "NAME", "DEPLOYED", "AVAILABLE", "IMPACT"];

export async function drift(instance: string | undefined, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const path = instance === undefined ? ["drift"] : ["instances", instance, "drift"];
  const found = await admin("GET", path, instanceDrift.array());
  const rows = found.flatMap(updateRows);
  const cure = instance === undefined ? ["errand", "deployment-updater"] : ["update", instance];
  const text =
    rows.length > 0
      ? `${table([HEADER, ...rows])}\n\nApply with: ${suggest(options, ...cure)}`
      : `${instance ?? "Every instance"} is up to date.`;
  report(options, found, text);
}

function updateRows({ instance_id, name, blocked, available_updates }: InstanceDrift): Cell[][] {
  const label = `${name ?? instance_id}${blocked ? " (blocked)" : ""}`;
  return available_updates.map((update) => {
    return [label, update.type, update.name, update.current_version, update.version, update.impact];
  });
}
