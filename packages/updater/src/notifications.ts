import type { OutboxDeps } from "@howdah/broker";
import { type Broker, notify } from "@howdah/broker";
import type { ErrandRun, Notification, OrphanDeployment } from "@howdah/contracts";
import { notificationId } from "@howdah/host";
import type { Knex } from "knex";
import { presentRun } from "./runs/report.ts";
import { requireRun } from "./runs/store.ts";
import { SCHEDULE } from "./schedule/ticks.ts";

const MOST_LINES = 20;

/** In the transaction that ends the run. A scheduled run that found nothing to do is no news. */
export async function announceRun(
  broker: Pick<Broker, "notifications">,
  trx: Knex.Transaction,
  id: string,
): Promise<void> {
  if (broker.notifications.channels.length === 0) return;
  const run = await presentRun(trx, await requireRun(trx, id));
  const { updated, scheduled } = run.report;
  const isIdle = run.state === "succeeded" && updated.length + scheduled.length === 0;
  if (!(isIdle && run.requested_by === SCHEDULE)) await notify(broker, trx, resultOf(run));
}

/** The same finding is told once a day. */
export async function announceOrphans(broker: OutboxDeps, orphans: OrphanDeployment[]): Promise<void> {
  const names = orphans.map(({ deployment_name }) => deployment_name);
  if (names.length === 0) return;
  const finding = aboutFleet({
    id: notificationId("orphans", new Date().toISOString().slice(0, 10), ...names),
    level: "WARNING",
    event: "orphans_found",
    summary: `The errand orphan-deployments has found ${names.length} that no instance owns.`,
    detail: shortened(names).join("\n"),
  });
  await broker.db.transaction((trx) => notify(broker, trx, finding));
}

function resultOf({ id, errand, state, description, requested_by, instances }: ErrandRun): Notification {
  const failures = instances.filter((each) => each.state === "failed");
  const lines = shortened(failures.map((each) => `${each.name ?? each.id}: ${each.detail}`));
  const hasFailed = state === "failed" || failures.length > 0;
  return aboutFleet({
    // A window that opens lets the run end again, with other counts.
    id: notificationId("errand", id, state, description),
    level: hasFailed ? "SEVERE" : "INFO",
    event: hasFailed ? "errand_failed" : "errand_finished",
    summary: `The errand ${errand} ${state === "cancelled" ? "was cancelled" : `has ${state}`}.`,
    detail: [description, ...lines, `Run ${id}, started by ${requested_by}.`].join("\n"),
  });
}

function aboutFleet(news: Pick<Notification, "id" | "level" | "event" | "summary" | "detail">): Notification {
  return { ...news, at: new Date().toISOString(), resolves: null, instance: null, node: null };
}

function shortened(lines: string[]): string[] {
  const rest = lines.length - MOST_LINES;
  return [...lines.slice(0, MOST_LINES).map((line) => line.slice(0, 500)), ...(rest > 0 ? [`And ${rest} more.`] : [])];
}
