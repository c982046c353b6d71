import type { Delivery, NotificationRecord } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { type Cell, note, report, table } from "../terminal/output.ts";

export async function listNotifications(instance: string | undefined, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const log = await (instance === undefined
    ? admin("GET /notifications", {})
    : admin("GET /instances/{instance}/notifications", { instance }));
  const rows = [["TIME", "LEVEL", "EVENT", "SUMMARY", "CHANNELS"], ...log.records.map(rowOf)];
  report(options, log, log.records.length > 0 ? table(rows) : "There are no notifications.");
  for (const id of log.unreachable) note(`warning: ${id} does not answer, so what it alone knows is missing.`);
}

export async function testChannels(instance: string | undefined, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const tests = await (instance === undefined
    ? admin("POST /notifications/test", {})
    : admin("POST /instances/{instance}/notifications/test", { instance }));
  const rows = tests.map(({ node, channel, error }) => [node ?? "control plane", channel, error ?? "sent"]);
  report(options, tests, table([["FROM", "CHANNEL", "RESULT"], ...rows]));
  if (tests.some(({ error }) => error !== null)) process.exitCode = 1;
}

function rowOf({ notification: { at, level, event, instance, summary }, deliveries }: NotificationRecord): Cell[] {
  const about = instance ? `${instance.name ?? instance.id}: ` : "";
  return [at, level, event, about + summary, deliveries.map(describeDelivery).join(", ") || "below the minimum level"];
}

function describeDelivery({ channel, state, error }: Delivery): string {
  return `${channel} ${state}${error === null ? "" : ` (${error})`}`;
}
