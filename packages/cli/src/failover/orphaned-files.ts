import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report } from "../terminal/output.ts";

export async function removeOrphanedFiles(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const removal = await admin("POST /instances/{instance}/remove-orphaned-files", { instance });
  report(options, removal, removal.description);
  if (removal.remaining_bytes > 0) process.exitCode = 1;
}
