import type { AvailableUpdate, InstanceEvent } from "@howdah/contracts";
import type { InstanceDeps, LogDeps } from "../../broker.ts";
import { eventsOf } from "../../store/events.ts";
import type { Instance } from "../../store/instances.ts";
import { eventOf, primaryChangesOf } from "./elections.ts";

/** The audit trail with the changes of primary in their places, the oldest first. */
export async function timelineOf(
  broker: InstanceDeps & LogDeps,
  instance: Instance,
  visibleUpdates?: AvailableUpdate["type"][],
): Promise<InstanceEvent[]> {
  const changes = (await primaryChangesOf(broker, instance)).map(eventOf);
  const audit = await eventsOf(broker.db, instance.deployment, visibleUpdates);
  return [...audit, ...changes].sort((a, b) => Date.parse(a.at) - Date.parse(b.at));
}
