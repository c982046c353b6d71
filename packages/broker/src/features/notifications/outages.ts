// The outages that an instance's nodes cannot tell of: none of them runs, or apps cannot reach a primary that does.
import { setTimeout as sleep } from "node:timers/promises";
import type { ClusterStatus, Notification } from "@howdah/contracts";
import { allClear, notificationId } from "@howdah/host";
import type { Knex } from "knex";
import type { ArchiveDeps, OutboxDeps } from "../../broker.ts";
import { storable } from "../../input.ts";
import { type Instance, instances, isRunning } from "../../store/instances.ts";
import { checkInstance } from "../health/health.ts";
import { latestOn, notify, openAlerts } from "./outbox.ts";

/** The pace is fixed, so a larger fleet costs no more, and takes longer to go through. */
const STEP_MS = 2000;
const BATCH = 10;
const SHORTEST_ROUND_MS = 10_000;

interface Outage {
  /** Null when this status does not say. */
  holds(status: ClusterStatus): boolean | null;
  summary: string;
  allClear: string;
}

const OUTAGES: Record<string, Outage> = {
  instance_unreachable: {
    holds: ({ nodes }) => nodes.every(({ mode }) => mode === "unreachable"),
    summary: "No node answers.",
    allClear: "A node answers again.",
  },
  apps_cannot_connect: {
    holds: ({ primary, accepts_connections }) => (primary === null ? null : !accepts_connections),
    summary: "A primary serves, but apps cannot connect.",
    allClear: "Apps can connect again.",
  },
};

/** Since when each topic has differed from what was last told, by deployment and then by event. */
type Clocks = Map<string, Map<string, number>>;

/** Call it under a lock. It returns when `signal` aborts. */
export async function watchOutages(broker: ArchiveDeps & OutboxDeps, signal: AbortSignal): Promise<void> {
  const clocks: Clocks = new Map();
  let round = { startedAtMs: Number.NEGATIVE_INFINITY, after: null as string | null };
  while (!signal.aborted) {
    if (round.after === null && performance.now() - round.startedAtMs >= SHORTEST_ROUND_MS) {
      round = { startedAtMs: performance.now(), after: "" };
      await clearRetired(broker);
    }
    const next =
      round.after === null
        ? []
        : await watched(broker.db).where("deployment", ">", round.after).orderBy("deployment").limit(BATCH);
    round.after = next[BATCH - 1]?.deployment ?? null;
    // Those whose grace runs are looked at in every step.
    const changing = clocks.size === 0 ? [] : await watched(broker.db).whereIn("deployment", [...clocks.keys()]);
    const due = new Map([...next, ...changing].map((instance) => [instance.deployment, instance]));
    for (const deployment of clocks.keys()) if (!due.has(deployment)) clocks.delete(deployment);
    const open = due.size === 0 ? new Map() : await openAlerts(broker.db);
    await Promise.all([...due.values()].map((instance) => review(broker, instance, open, clocks)));
    await sleep(STEP_MS, null, { signal }).catch(() => {});
  }
}

/** An operation takes nodes down on purpose, and reports on itself. */
function watched(db: Knex): ReturnType<typeof instances> {
  return instances(db).where({ state: "provisioned" });
}

async function review(
  broker: ArchiveDeps & OutboxDeps,
  instance: Instance,
  open: Map<string, Notification>,
  clocks: Clocks,
): Promise<void> {
  const { deployment } = instance;
  // A Director that does not answer says nothing about its instances.
  const status = await checkInstance(broker, instance).catch(() => null);
  const before = clocks.get(deployment);
  clocks.delete(deployment);
  if (!status) return;
  for (const [event, outage] of Object.entries(OUTAGES)) {
    const topic = `${event}/${deployment}`;
    const [holds, alert] = [outage.holds(status), open.get(topic)];
    if (holds === null || holds === Boolean(alert)) continue;
    const sinceMs = before?.get(event) ?? performance.now();
    if (performance.now() - sinceMs < broker.notifications.grace_seconds * 1000)
      clocks.set(deployment, (clocks.get(deployment) ?? new Map()).set(event, sinceMs));
    else if (alert) await clear(broker, topic, alert, outage.allClear);
    else await raise(broker, topic, instance, { event, summary: outage.summary, detail: status.problems.join(" ") });
  }
}

/** Its id follows from the topic's past, so a worker that has lost the lock and does not know it yet adds nothing. */
function raise(
  broker: OutboxDeps,
  topic: string,
  { id, name }: Instance,
  words: Pick<Notification, "event" | "summary" | "detail">,
): Promise<void> {
  return broker.db.transaction(async (trx) => {
    const previous = await latestOn(trx, topic);
    if (previous && previous.resolves === null) return;
    const alert: Notification = {
      ...words,
      detail: storable(words.detail),
      id: notificationId(topic, previous?.id ?? ""),
      at: new Date().toISOString(),
      level: "SEVERE",
      resolves: null,
      instance: { id, name },
      node: null,
    };
    await notify(broker, trx, alert, topic);
  });
}

function clear(broker: OutboxDeps, topic: string, alert: Notification, summary: string): Promise<void> {
  return broker.db.transaction((trx) => notify(broker, trx, allClear(alert, summary, new Date()), topic));
}

async function clearRetired(broker: OutboxDeps): Promise<void> {
  for (const [topic, alert] of await openAlerts(broker.db)) {
    if (!(alert.event in OUTAGES)) continue;
    const instance = await instances(broker.db)
      .where({ deployment: topic.split("/")[1] ?? "" })
      .first("state");
    if (!instance || !isRunning(instance))
      await clear(broker, topic, alert, "The instance has been stopped or deleted.");
  }
}
