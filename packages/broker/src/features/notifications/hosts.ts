import { allClear, notificationId } from "@howdah/host";
import type { Broker, OutboxDeps } from "../../broker.ts";
import { listHosts } from "../hosts/hosts.ts";
import { notify, openAlerts } from "./outbox.ts";

const EVENT = "host_unreachable";

/** Gives a function to call every few seconds. It tells of a host that stays out of reach, and gives the all-clear. */
export function hostReviewer(broker: OutboxDeps & Pick<Broker, "deployer">): () => Promise<void> {
  const { db, notifications } = broker;
  let downSinceMs = new Map<string, number>();
  return async () => {
    const [hosts, open] = [await listHosts(broker), await openAlerts(db)];
    const down = hosts.filter(({ state }) => state === "unreachable");
    const now = new Date();
    downSinceMs = new Map(down.map(({ name }) => [name, downSinceMs.get(name) ?? now.getTime()]));
    for (const { name, nodes, problem } of down) {
      const [topic, sinceMs] = [`${EVENT}/${name}`, downSinceMs.get(name) ?? 0];
      if (open.delete(topic) || now.getTime() - sinceMs < notifications.grace_seconds * 1000) continue;
      const instances = nodes.map(({ instance_id, instance_name }) => instance_name ?? instance_id);
      const alert = {
        id: notificationId(name, EVENT, String(sinceMs)),
        at: now.toISOString(),
        level: nodes.length > 0 ? "SEVERE" : "WARNING",
        event: EVENT,
        resolves: null,
        instance: null,
        node: null,
        summary: `The host ${name} is out of reach.`,
        detail: `${problem} It has ${instances.length > 0 ? `nodes of ${instances.join(", ")}` : "no nodes"}.`,
      } as const;
      await db.transaction((trx) => notify(broker, trx, alert, topic));
    }
    for (const [topic, alert] of open) {
      if (alert.event !== EVENT) continue;
      const name = topic.slice(EVENT.length + 1);
      const summary = `The host ${name} ${hosts.some((host) => host.name === name) ? "is in reach again" : "has been removed"}.`;
      await db.transaction((trx) => notify(broker, trx, allClear(alert, summary, now), topic));
    }
  };
}
