import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report, table } from "../terminal/output.ts";

const HEADER = ["TIME", "WHO", "WHAT", "OUTCOME", "DETAIL"];

export async function events(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const found = await admin("GET /instances/{instance}/events", { instance });
  const rows = found.map(({ at, actor, action, outcome, detail }) => [at, actor, action, outcome, detail || null]);
  report(options, found, table([HEADER, ...rows]));
}
