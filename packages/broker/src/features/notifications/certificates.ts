import type { InstanceLabel, Notification } from "@howdah/contracts";
import type { CertificateFacts } from "@howdah/deployer";
import { allClear, notificationId } from "@howdah/host";
import type { OutboxDeps } from "../../broker.ts";
import { liveInstances } from "../../store/instances.ts";
import { notify, openAlerts } from "./outbox.ts";

const EVENT = "certificate_expiring";
const LAST_DAYS_MS = 7 * 24 * 3600_000;

interface Holder extends InstanceLabel {
  deployment: string;
  certificates: CertificateFacts[] | null;
}

/** Tells of each certificate once at each stage, and gives the all-clear once no instance runs it. */
export async function reviewCertificates(broker: OutboxDeps, now: Date): Promise<void> {
  const { db } = broker;
  const open = await openAlerts(db);
  const holders = await liveInstances(db).select<Holder[]>(
    "deployment",
    "id",
    "name",
    db.raw("deployed -> 'certificates' as certificates"),
  );
  for (const { deployment, id, name, certificates } of holders) {
    for (const certificate of certificates ?? []) {
      const topic = `${EVENT}/${deployment}/${certificate.digest}`;
      const alert = expiryAlert(certificate, { id, name }, now);
      if (alert && open.get(topic)?.id !== alert.id) await db.transaction((trx) => notify(broker, trx, alert, topic));
      open.delete(topic);
    }
  }
  for (const [topic, alert] of open) {
    if (alert.event !== EVENT) continue;
    const over = allClear(alert, "The expiring certificate is no longer in use.", now);
    await db.transaction((trx) => notify(broker, trx, over, topic));
  }
}

/** Null until an update would renew it. */
export function expiryAlert(certificate: CertificateFacts, instance: InstanceLabel, now: Date): Notification | null {
  const { name, digest, isCa, expiresAt, renewFrom } = certificate;
  if (now < new Date(renewFrom)) return null;
  const leftMs = Date.parse(expiresAt) - now.getTime();
  const stage = leftMs <= 0 ? "expired" : leftMs <= LAST_DAYS_MS ? "last days" : "due";
  const verb = stage === "expired" ? "expired" : "expires";
  return {
    id: notificationId(instance.id, EVENT, digest, stage),
    at: now.toISOString(),
    level: stage === "due" ? "WARNING" : "SEVERE",
    event: EVENT,
    resolves: null,
    instance,
    node: null,
    summary: `The ${isCa ? "CA" : "certificate"} "${name}" ${verb} on ${expiresAt.slice(0, 10)}.`,
    detail: 'An update renews it, as by "howdah errand deployment-updater". A block on updates holds that up.',
  };
}
