import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report, table } from "../terminal/output.ts";
import { seeDrift } from "./drift.ts";
import { type InterpolateOptions, interpolateForUpload } from "./files.ts";

interface RuntimeConfigOptions extends CommonOptions {
  name: string;
}

export async function update(file: string, options: RuntimeConfigOptions & InterpolateOptions): Promise<void> {
  const body = await interpolateForUpload(file, options);
  const admin = await connectAdmin(options);
  const stored = await admin("PUT /runtime-configs/{name}", { name: options.name }, body);
  const reach = stored.plans.length > 0 ? `the plans ${stored.plans.join(", ")}` : "no plan as a whole";
  report(options, stored, `Updated the runtime config ${stored.name}, which applies to ${reach}. ${seeDrift(options)}`);
}

export async function remove(options: RuntimeConfigOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const deleted = await admin("DELETE /runtime-configs/{name}", { name: options.name });
  report(options, deleted, `Deleted the runtime config ${deleted.name}. ${seeDrift(options)}`);
}

export async function list(options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const configs = await admin("GET /runtime-configs", {});
  const rows = configs.map(({ name, version, addons, plans }) => [
    name,
    version,
    addons.join(",") || null,
    plans.join(",") || null,
  ]);
  const text =
    rows.length > 0 ? table([["NAME", "VERSION", "ADDONS", "PLANS"], ...rows]) : "There is no runtime config.";
  report(options, configs, text);
}
