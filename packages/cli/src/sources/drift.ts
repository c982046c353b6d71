import type { InstanceDrift } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { type Cell, report, table } from "../terminal/output.ts";
import { suggest } from "../terminal/suggest.ts";

const HEADER = ["INSTANCE", "TYPE", "NAME", "DEPLOYED", "AVAILABLE", "IMPACT"];

export async function drift(instance: string | undefined, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  if (instance === undefined) {
    const found = await admin("GET /drift", {});
    const cure = `Apply with: ${suggest(options, "errand", "deployment-updater")}`;
    const rows = found.flatMap(updateRows);
    return report(
      options,
      found,
      rows.length > 0 ? `${table([HEADER, ...rows])}\n\n${cure}` : "Every instance is up to date.",
    );
  }
  const found = await admin("GET /instances/{instance}/drift", { instance });
  const { diff, warnings } = await admin("GET /instances/{instance}/diff", { instance });
  const rows = found.flatMap(updateRows);
  const force = found.some(({ blocked }) => blocked) ? ["-c", '{"force_update": true}'] : [];
  const parts =
    rows.length > 0
      ? [
          table([HEADER, ...rows]),
          diff.join("\n"),
          ...warnings,
          `Apply with: ${suggest(options, "update", instance, ...force)}`,
        ]
      : [`${instance} is up to date.`, ...warnings];
  const json = found.map((entry) => ({ ...entry, diff, warnings }));
  report(options, json, parts.filter(Boolean).join("\n\n"));
}

/** Ends the report of a change to what instances are made from. */
export function seeDrift(options: CommonOptions): string {
  return `See which instances it outdates with: ${suggest(options, "drift")}`;
}

function updateRows({ instance_id, name, blocked, available_updates }: InstanceDrift): Cell[][] {
  const label = `${name ?? instance_id}${blocked ? " (blocked)" : ""}`;
  return available_updates.map((update) => [
    label,
    update.type,
    update.name,
    update.current_version,
    update.version,
    update.impact,
  ]);
}
