// Decides what to add to the ledger: an alert for each trouble that has lasted, an all-clear for each that has stayed away.
import type { Election, Notification, NotificationProperties } from "@howdah/contracts";
import { allClear, deliveriesFor, notificationId } from "@howdah/host";
import { type Entry, type Ledger, openAlerts } from "./ledger.ts";
import { isSpeaker } from "./speaker.ts";
import { findTroubles, kindOf, type Trouble, type View } from "./troubles.ts";

/** Since when each trouble has lasted, and each alert's trouble has been gone. */
export type Clocks = ReadonlyMap<string, number>;

export interface Moment {
  view: View;
  entries: Ledger;
  settings: NotificationProperties;
  now: Date;
  /** On a clock that never jumps. */
  nowMs: number;
}

export function review(moment: Moment, before: Clocks): { added: Entry[]; clocks: Clocks } {
  const { view, entries, settings, nowMs } = moment;
  const clocks = new Map<string, number>();
  const hasLasted = (clock: string): boolean => {
    const sinceMs = before.get(clock) ?? nowMs;
    clocks.set(clock, sinceMs);
    return nowMs - sinceMs >= settings.grace_seconds * 1000;
  };
  const troubles = findTroubles(view);
  const open = openAlerts(entries);

  const fresh = troubles.filter(({ topic, event }) => {
    const { own, urgent, clock = topic } = kindOf(event);
    return (hasLasted(clock) || urgent) && (own || isSpeaker(view)) && !open.some((alert) => alert.topic === topic);
  });
  const over = open.filter(
    ({ topic, notification }) =>
      canClear(view, notification) && !troubles.some((each) => each.topic === topic) && hasLasted(notification.id),
  );
  const added = [...fresh.map((each) => alertFor(each, moment)), ...over.map((each) => allClearFor(each, moment))];
  return { added, clocks };
}

/** Written by the winner alone. `former` served before it, as far as the winner knows. */
export function announceElection(won: Election, former: string | null, { view, settings }: Moment): Entry {
  const { at, term, node } = won;
  const [event, level, summary] = describeElection(won, former, view);
  const { instance = null } = settings;
  const id = notificationId(instance?.id ?? "", "election", term, at);
  const detail = `It serves in term ${term}.`;
  return entryOf(null, { id, at, level, event, resolves: null, instance, node, summary, detail }, settings);
}

function describeElection(
  { node, cause }: Election,
  former: string | null,
  { members, heard }: View,
): [event: string, level: Notification["level"], summary: string] {
  if (former !== null && former !== node) {
    if (cause === "handover") return ["switchover", "INFO", `${former} has handed over to ${node}.`];
    // A winner that has only just started did not see how the former primary went.
    const isLost = cause === "failover" || (members.includes(former) && !heard.includes(former));
    if (isLost) return ["failover", "SEVERE", `Failover: ${node} has taken over from ${former}.`];
  }
  return cause === "failover"
    ? ["primary_restarted", "WARNING", `The primary ${node} failed, and serves again.`]
    : ["primary_started", "INFO", `${node} has started as the primary.`];
}

function canClear({ self, members, leadership }: View, { event, node }: Notification): boolean {
  const kind = kindOf(event);
  if (kind?.own && node !== null && members.includes(node)) return node === self;
  return kind !== undefined && leadership !== null;
}

/** Nodes that cannot talk give one trouble the same id, as long as they agree on the term and on its past. */
function alertFor({ topic, event, node, detail }: Trouble, { view, entries, settings, now }: Moment): Entry {
  const { instance = null } = settings;
  const { level, summary } = kindOf(event);
  const previous = entries.findLast((each) => each.topic === topic)?.notification;
  const id = notificationId(instance?.id ?? "", topic, view.term, previous?.id ?? "");
  const at = after(previous, now).toISOString();
  const alert = { id, at, level, event, resolves: null, instance, node, summary: summary(node), detail };
  return entryOf(topic, alert, settings);
}

function allClearFor({ topic, notification: alert }: Entry, { settings, now }: Moment): Entry {
  const summary = kindOf(alert.event)?.allClear(alert.node) ?? "";
  return entryOf(topic, allClear(alert, summary, after(alert, now)), settings);
}

/** Nodes' clocks differ, and a topic's news must stay in order. */
function after(previous: Notification | undefined, now: Date): Date {
  return previous ? new Date(Math.max(now.getTime(), Date.parse(previous.at) + 1)) : now;
}

function entryOf(topic: string | null, notification: Notification, settings: NotificationProperties): Entry {
  return { topic, notification, deliveries: deliveriesFor(notification, settings) };
}
