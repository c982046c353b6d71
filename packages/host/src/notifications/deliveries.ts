// Who is to get a notification, and when to try again. The nodes and the control plane follow the same rules.
import { createHash } from "node:crypto";
import { type Delivery, type Notification, type NotificationSettings, notificationLevel } from "@howdah/contracts";

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 300_000;
const GIVE_UP_MS = 24 * 3600_000;

/** Whoever names the same facts gets the same id. */
export function notificationId(...facts: (string | number)[]): string {
  return createHash("sha256").update(JSON.stringify(facts)).digest("hex").slice(0, 32);
}

export function deliveriesFor({ level, at }: Notification, settings: NotificationSettings): Delivery[] {
  const levels = notificationLevel.options;
  return settings.channels
    .filter(({ minimum_level = settings.minimum_level }) => levels.indexOf(level) >= levels.indexOf(minimum_level))
    .map(({ name }) => ({ channel: name, state: "pending", attempts: 0, error: null, due_at: at }));
}

/** `error` is null for an attempt that succeeded. */
export function afterAttempt(delivery: Delivery, { at }: Notification, error: string | null, now: Date): Delivery {
  const tried = { ...delivery, attempts: delivery.attempts + 1, error };
  if (error === null) return { ...tried, state: "sent" };
  if (now.getTime() - Date.parse(at) >= GIVE_UP_MS) return { ...tried, state: "dropped" };
  const waitMs = Math.min(FIRST_RETRY_MS * 2 ** delivery.attempts, LONGEST_RETRY_MS);
  return { ...tried, due_at: new Date(now.getTime() + waitMs).toISOString() };
}

export function withoutChannel(delivery: Delivery): Delivery {
  return { ...delivery, state: "dropped", error: "The channel is no longer configured." };
}

export function allClear(raised: Notification, summary: string, now: Date): Notification {
  return {
    ...raised,
    id: notificationId(raised.id, "resolved"),
    at: now.toISOString(),
    level: "INFO",
    resolves: raised.id,
    summary,
    detail: `This ends the ${raised.level} of ${raised.at}: ${raised.summary}`,
  };
}

export function testNotification({ instance, node }: Pick<Notification, "instance" | "node">, now: Date): Notification {
  return {
    id: notificationId("test", node ?? "", now.getTime()),
    at: now.toISOString(),
    level: "INFO",
    event: "test",
    resolves: null,
    instance,
    node,
    summary: `This is a test from ${node ?? "the control plane"}.`,
    detail: 'An operator asked for it with "howdah notifications test".',
  };
}
