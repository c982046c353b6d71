import type { Incident, Notification, NotificationProperties } from "@howdah/contracts";
import { deliveriesFor, notificationId } from "@howdah/host";
import type { Entry } from "./ledger.ts";

/** A program that crashes in a loop is told this many times. */
const LONGEST_STREAK = 5;

const TITLES = { agent: "The agent", router: "The router", pgbouncer: "PgBouncer", haproxy: "HAProxy" };

/** Every node gives an incident the same id, so it does not matter how many are told of it. */
export function announceIncident(incident: Incident, settings: NotificationProperties): Entry[] {
  const { process, at, program, node, cause, streak } = incident;
  if (streak > LONGEST_STREAK) return [];
  const { instance = null } = settings;
  const sentences = [
    program === "agent" ? "Its PostgreSQL is restarted with it." : "Connections through it have ended.",
    streak === LONGEST_STREAK && `That makes ${streak} times in a row, and further ones are not told.`,
    `See ${program}.log, and "howdah status".`,
  ];
  const notification: Notification = {
    id: notificationId(instance?.id ?? "", "incident", process),
    at,
    // A cluster gets by without one agent, and tells of a failover itself.
    level: program === "agent" ? "WARNING" : "SEVERE",
    event: "process_replaced",
    resolves: null,
    instance,
    node,
    summary: `${TITLES[program]}${node ? ` of ${node}` : ""} ${cause}, and is replaced.`,
    detail: sentences.filter(Boolean).join(" "),
  };
  return [{ topic: null, notification, deliveries: deliveriesFor(notification, settings) }];
}
