import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report, table } from "../terminal/output.ts";

/** As the on-demand service broker's errand of this name exits, so that scripts written for it keep working. */
const ORPHANS_FOUND = 10;
const ADVICE = "They belong to no instance, and may hold data. Nothing was removed; docs/errands.md says what to do.";

export async function listOrphans(options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const orphans = await admin("GET /errands/orphan-deployments", {});
  const rows = orphans.map(({ deployment_name, instance_id }) => [deployment_name, instance_id]);
  if (rows.length === 0) return report(options, orphans, "Every deployment belongs to an instance.");
  report(options, orphans, `${table([["DEPLOYMENT", "DELETED INSTANCE"], ...rows])}\n\n${ADVICE}`);
  process.exitCode = ORPHANS_FOUND;
}
