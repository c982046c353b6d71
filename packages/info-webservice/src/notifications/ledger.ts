// A cluster's notifications and how far each has come. Every node has a copy, and copies merge in any order. So the
// next speaker neither repeats what was sent, nor loses what was not, and it knows which troubles want an all-clear.
import { type Delivery, delivery, notificationRecord } from "@howdah/contracts";
import * as z from "zod";

export const KEPT = 100;

const entry = notificationRecord.extend({
  /** Names a trouble, for both the alert and its all-clear. Null for what merely happens, such as a failover. */
  topic: z.string().nullable(),
});
export type Entry = z.infer<typeof entry>;

/** The oldest first. */
export const ledger = z.array(entry);
export type Ledger = readonly Entry[];

export function merge(ours: Ledger, theirs: Ledger): Ledger {
  const byId = new Map(ours.map((each) => [each.notification.id, each]));
  for (const each of theirs) {
    const known = byId.get(each.notification.id);
    byId.set(each.notification.id, known ? combine(known, each) : each);
  }
  return trim([...byId.values()].sort(byAge));
}

/** The alerts that have had no all-clear. */
export function openAlerts(entries: Ledger): Entry[] {
  const resolved = new Set(entries.map(({ notification }) => notification.resolves));
  return entries.filter(({ topic, notification: { id, resolves } }) => topic && !resolves && !resolved.has(id));
}

/** Each with the one delivery. What fails holds up only later news on its own topic. */
export function dueDeliveries(entries: Ledger, now: Date): { entry: Entry; delivery: Delivery }[] {
  const waiting = new Set<string>();
  return entries.flatMap((entry) =>
    entry.deliveries.flatMap((delivery) => {
      if (delivery.state !== "pending") return [];
      const line = `${delivery.channel} ${entry.topic ?? entry.notification.id}`;
      const isNext = !waiting.has(line);
      waiting.add(line);
      // A first attempt does not wait for the clock of the node that wrote it.
      return isNext && (delivery.attempts === 0 || new Date(delivery.due_at) <= now) ? { entry, delivery } : [];
    }),
  );
}

/** Two nodes that could not talk may have written the same notification. The earlier wording stays. */
function combine(a: Entry, b: Entry): Entry {
  const furthest = [...a.deliveries, ...b.deliveries].sort(byProgress);
  const deliveries = [...new Map(furthest.map((each) => [each.channel, each])).values()];
  return { ...(byAge(a, b) <= 0 ? a : b), deliveries: deliveries.sort((x, y) => compare(x.channel, y.channel)) };
}

/** Beyond the newest, open alerts stay, and so does each topic's last word, lest a returning node reopen it. */
function trim(entries: Entry[]): Entry[] {
  const latestByTopic = new Map(entries.filter(({ topic }) => topic).map((each) => [each.topic, each]));
  const newestByTopic = [...latestByTopic.values()].sort(byAge).slice(-KEPT);
  const kept = new Set([...entries.slice(-KEPT), ...openAlerts(entries), ...newestByTopic]);
  return entries.filter((each) => kept.has(each));
}

function byAge({ notification: a }: Entry, { notification: b }: Entry): number {
  return compare(a.at, b.at) || compare(a.id, b.id) || compare(a.detail, b.detail);
}

function byProgress(a: Delivery, b: Delivery): number {
  const states = delivery.shape.state.options;
  return states.indexOf(a.state) - states.indexOf(b.state) || a.attempts - b.attempts || compare(a.due_at, b.due_at);
}

function compare(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}
