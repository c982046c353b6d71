import { type BrokerSettings, describeError, HowdahError, type Maintenance } from "@howdah/contracts";
import type { LogDeps, SourceDeps } from "../../broker.ts";
import type { Instance } from "../../store/instances.ts";
import { availableUpdates } from "../instances/drift.ts";
import { takeSnapshot } from "../sources/snapshot.ts";
import { endOfBlock, isBlocked } from "./block.ts";
import { visibleUpdates } from "./refusal.ts";
import { nextWindowAt, openingAfter, windowOf } from "./window.ts";

export async function maintenanceOf(broker: SourceDeps & LogDeps, instance: Instance): Promise<Maintenance> {
  return { ...policyOf(broker.settings, instance, new Date()), ...(await updatesForDevelopers(broker, instance)) };
}

export function policyOf(
  settings: BrokerSettings,
  instance: Instance,
  now: Date,
): Omit<Maintenance, "available_updates"> {
  const blocked = isBlocked(settings, instance, now);
  const window = windowOf(settings, instance);
  return {
    blocking_allowed: settings.maintenance.allow_blocking,
    max_block_days: settings.maintenance.max_block_days,
    blocked,
    blocked_until: (blocked && endOfBlock(settings, instance)?.toISOString()) || null,
    window,
    window_is_default: window !== null && instance.maintenance_window === null,
    window_open: nextWindowAt(settings, instance, now) <= now,
    next_window_at: window && openingAfter(window, now).toISOString(),
  };
}

/** A withdrawn plan or a broken template is the operator's to mend, and must not keep a developer from the rest. */
export async function updatesForDevelopers(
  broker: SourceDeps & LogDeps,
  instance: Instance,
): Promise<Pick<Maintenance, "available_updates" | "warning">> {
  if (!instance.deployed) return { available_updates: [] };
  try {
    const updates = availableUpdates(broker.settings, await takeSnapshot(broker), instance);
    return { available_updates: visibleUpdates(broker.settings, updates) };
  } catch (error) {
    if (!(error instanceof HowdahError)) throw error;
    // Not a warning: an open dashboard asks twice a second.
    broker.logger.debug({ instance: instance.id }, `Cannot work out the pending updates: ${describeError(error)}`);
    const warning =
      'The pending updates cannot be worked out. The operator finds the cause with "howdah drift INSTANCE".';
    return { available_updates: [], warning };
  }
}
