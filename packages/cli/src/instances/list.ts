import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report, table } from "../terminal/output.ts";
import { suggest } from "../terminal/suggest.ts";

export async function list(options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const instances = await admin("GET /instances", {});
  const rows = instances.map(({ name, plan, version, state, bindings, id }) => [
    name,
    plan,
    version,
    state,
    id,
    bindings.map((binding) => binding.id).join(",") || null,
  ]);
  const text =
    rows.length > 0
      ? table([["NAME", "PLAN", "VERSION", "STATE", "ID", "BINDINGS"], ...rows])
      : `There are no instances. Create one with: ${suggest(options, "create", "shop", "--plan", "cluster")}`;
  report(options, instances, text);
}
