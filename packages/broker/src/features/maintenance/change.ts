import { type BrokerSettings, describeWindow, type MaintenanceChange } from "@howdah/contracts";
import type { Broker } from "../../broker.ts";
import { recordEvent, recordingRefusal } from "../../store/events.ts";
import { changeInstance, type Instance, lockInstance, readInstance } from "../../store/instances.ts";
import { isBlocked, NO_BLOCK, placeBlock } from "./block.ts";

interface Step {
  action: "block" | "unblock" | "set-window";
  columns: Partial<Instance>;
  detail: string;
}

/** All or nothing. It is taken while an operation waits or runs too, which is how a block overtakes a queued update. */
export function changeMaintenance(
  { db, settings }: Pick<Broker, "db" | "settings">,
  seen: Instance,
  change: MaintenanceChange,
  actor: string,
): Promise<Instance> {
  const { deployment } = seen;
  return recordingRefusal(db, { deployment, actor, action: "block" }, () =>
    db.transaction(async (trx) => {
      const instance = await lockInstance(trx, seen);
      const steps = [blockStep(settings, instance, change, new Date()), windowStep(change)];
      for (const { action, columns, detail } of steps.filter((step) => step !== null)) {
        await changeInstance(trx, deployment, columns);
        await recordEvent(trx, { deployment, actor, action, outcome: "succeeded", detail });
      }
      return readInstance(trx, deployment);
    }),
  );
}

function blockStep(settings: BrokerSettings, instance: Instance, change: MaintenanceChange, now: Date): Step | null {
  const { blocked, blocked_until: until } = change;
  if (blocked === false) return instance.blocked_at ? { action: "unblock", columns: NO_BLOCK, detail: "" } : null;
  const removesEnd = until === null && isBlocked(settings, instance, now);
  if (!blocked && !until && !removesEnd) return null;
  const columns = placeBlock(settings, instance, until ? new Date(until) : null, now);
  const detail = columns.blocked_until ? `Until ${columns.blocked_until.toISOString()}.` : "Without an end.";
  return { action: "block", columns, detail };
}

function windowStep({ window }: MaintenanceChange): Step | null {
  if (window === undefined) return null;
  const detail = window ? `Opens ${describeWindow(window)}.` : "Back to the operator's default.";
  return { action: "set-window", columns: { maintenance_window: window }, detail };
}
