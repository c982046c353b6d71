// Every worker runs these loops. A lock for each channel keeps two from sending at once, and a slow one from holding
// up the others.

import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "@howdah/contracts";
import { afterAttempt, sendNotification, withoutChannel } from "@howdah/host";
import type { Broker } from "../broker.ts";
import type { RunningWorker } from "../features/durable-work.ts";
import { repeat } from "../features/durable-work.ts";
import { reviewCertificates } from "../features/notifications/certificates.ts";
import { hostReviewer } from "../features/notifications/hosts.ts";
import { watchOutages } from "../features/notifications/outages.ts";
import { channelsWithWork, forgetOldNotifications, nextDue, saveDelivery } from "../features/notifications/outbox.ts";
import { withLock } from "../store/jobs/lock.ts";

const LOOK_MS = 1000;
const TAKEOVER_LOOK_MS = 5000;
const REVIEW_MS = 600_000;
const STOP_GRACE_MS = 3000;

/** Without a channel, it does nothing at all. */
export function startNotificationWorker(broker: Broker): RunningWorker {
  if (broker.notifications.channels.length === 0) return { stop: async () => {} };
  const { db, logger } = broker;
  const stopping = new AbortController();
  const { signal } = stopping;
  const sending = new Map<string, Promise<void>>();
  const warn = (error: unknown): void => {
    if (!signal.aborted) logger.warn(`Cannot notify, and will try again: ${describeError(error)}`);
  };
  const every = (ms: number, duty: () => Promise<void>): Promise<void> => repeat(ms, signal, () => duty().catch(warn));
  const reviewHosts = hostReviewer(broker);
  const loops = [
    every(LOOK_MS, async () => {
      for (const name of (await channelsWithWork(db)).filter((each) => !sending.has(each))) {
        const turn = withLock(broker, `notifications/${name}`, signal, (held) => drain(broker, name, held));
        sending.set(
          name,
          turn.catch(warn).finally(() => sending.delete(name)),
        );
      }
    }),
    every(TAKEOVER_LOOK_MS, () => withLock(broker, "watch for outages", signal, (held) => watchOutages(broker, held))),
    every(TAKEOVER_LOOK_MS, async () => {
      if (await broker.deployer.director.hosts?.exist()) await withLock(broker, "review of hosts", signal, reviewHosts);
    }),
    every(REVIEW_MS, async () => {
      await withLock(broker, "review of certificates", signal, async () => {
        await reviewCertificates(broker, new Date());
        await forgetOldNotifications(db);
      });
    }),
  ];
  return {
    async stop() {
      stopping.abort();
      await Promise.race([Promise.all([...loops, ...sending.values()]), sleep(STOP_GRACE_MS, null, { ref: false })]);
    },
  };
}

async function drain(
  { db, logger, notifications }: Pick<Broker, "db" | "logger" | "notifications">,
  name: string,
  signal: AbortSignal,
): Promise<void> {
  const channel = notifications.channels.find((each) => each.name === name);
  for (let next = await nextDue(db, name); next && !signal.aborted; next = await nextDue(db, name)) {
    const { notification } = next;
    const delivery = channel
      ? afterAttempt(next.delivery, notification, await sendNotification(channel, notification), new Date())
      : withoutChannel(next.delivery);
    await saveDelivery(db, { notification, delivery });
    const { state, attempts, error } = delivery;
    if (error !== null && (attempts === 1 || state === "dropped")) {
      logger.warn({ channel: name, notification: notification.id, state }, `A notification failed. ${error}`);
    }
  }
}
