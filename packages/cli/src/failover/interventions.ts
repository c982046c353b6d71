import { type Accepted, HowdahError, type NodeCommand } from "@howdah/contracts";
import { type AdminClient, connectAdmin } from "../client/admin-client.ts";
import { followOperation } from "../client/follow.ts";
import type { CommonOptions } from "../command-kit.ts";
import { note, report } from "../terminal/output.ts";
import { seeStatus } from "../terminal/suggest.ts";

interface SwitchoverOptions extends CommonOptions {
  to?: string;
}

export async function switchover(instance: string, options: SwitchoverOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const work = await admin("POST /instances/{instance}/switchover", { instance }, { to: options.to });
  await reportOutcome(admin, instance, work, options);
}

export async function commandNode(
  command: NodeCommand,
  instance: string,
  node: string,
  options: CommonOptions,
): Promise<void> {
  const admin = await connectAdmin(options);
  const work = await admin(`POST /instances/{instance}/nodes/{node}/${command}`, { instance, node });
  await reportOutcome(admin, instance, work, options);
}

export async function reportOutcome(
  admin: AdminClient,
  instance: string,
  { instance_id, operation }: Accepted,
  options: CommonOptions,
): Promise<void> {
  const { description, result } = await followOperation(admin, operation ?? "");
  if (!result) {
    const hint = seeStatus(options, instance);
    throw new HowdahError("failed", "OperationFailed", description, { hint });
  }
  for (const warning of result.warnings) note(`warning: ${warning}`);
  report(options, { instance_id, ...result }, description);
}

export async function removeOrphanedFiles(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const removal = await admin("POST /instances/{instance}/remove-orphaned-files", { instance });
  report(options, removal, removal.description);
  if (removal.remaining_bytes > 0) process.exitCode = 1;
}
