// What a size means for PostgreSQL's settings, and whether an instance's own settings fit into it.
import {
  type BrokerSettings,
  formatBytes,
  HowdahError,
  nodeLimits,
  type Plan,
  type PostgresSettings,
  type Size,
  STANDBY_LIMITS,
  standbyLimits,
} from "@howdah/contracts";
import * as z from "zod";
import { quote } from "../input.ts";
import type { StoredParameters } from "./merge.ts";
import { inBaseUnit } from "./quantities.ts";

export const MIB = 2 ** 20;

/** As the shipped templates read a plan's values. */
const planResources = z.object({
  limits: nodeLimits.catch(nodeLimits.parse({})),
  disk_size_mb: z.number().catch(10_240),
});

/** With any of these, shared memory is no longer what the plan's template was made for. */
const SHARED_MEMORY_PARAMETERS = [
  "size",
  "shared_buffers",
  "max_locks_per_transaction",
  "max_pred_locks_per_transaction",
  "track_activity_query_size",
];

/** A size would replace these values, so a plan that states one has sizes only if it lists them. */
const RESOURCE_VALUES = ["limits", "disk_size_mb", "vm_type", "disk_type"];

export function sizesOfPlan({ sizes }: BrokerSettings, plan: Plan): string[] {
  return plan.sizes ?? (RESOURCE_VALUES.some((name) => name in plan.values) ? [] : Object.keys(sizes));
}

export function assertPlanAllows(settings: BrokerSettings, plan: Plan, { size }: StoredParameters): void {
  const allowed = sizesOfPlan(settings, plan);
  if (size === undefined || allowed.includes(size)) return;
  throw new HowdahError("invalid", "BadParameters", `Plan ${plan.name} has no size ${quote(size)}.`, {
    hint: allowed.length > 0 ? `Set size to one of: ${allowed.join(", ")}.` : "Set size to null.",
  });
}

/** The operator may have taken an instance's size out of the settings since. */
export function hasWithdrawnSize({ sizes }: BrokerSettings, { size }: StoredParameters): boolean {
  return size !== undefined && !Object.hasOwn(sizes, size);
}

export function sizeOf(settings: BrokerSettings, parameters: StoredParameters): Required<Size> | undefined {
  const { size: name } = parameters;
  if (name === undefined) return undefined;
  const size = hasWithdrawnSize(settings, parameters) ? undefined : settings.sizes[name];
  if (size) return { ...size, vm_type: size.vm_type ?? name, disk_type: size.disk_type ?? name };
  throw new HowdahError("refused", "SizeWithdrawn", `The instance's size ${quote(name)} is no longer offered.`, {
    hint: "Give the instance another size, or have the operator put this one back.",
  });
}

/** What each node has: by the instance's size, or else by its plan. */
export function resourcesOf(plan: Plan, size: Size | undefined): Pick<Size, "memory_mb" | "disk_mb"> {
  const { limits, disk_size_mb } = planResources.parse(plan.values);
  return size ?? { memory_mb: limits.memory_mb, disk_mb: disk_size_mb };
}

export function deriveSettings({ memory_mb, cpus, disk_mb }: Size): PostgresSettings {
  const cores = within(1, Math.ceil(cpus), 128);
  const maxWalMb = within(32, disk_mb / 10, 16_384);
  return {
    max_connections: within(1, memory_mb / 2048, 5) * 100,
    ...deriveMemorySettings(memory_mb),
    max_wal_size: `${maxWalMb}MB`,
    min_wal_size: `${within(32, maxWalMb / 4, 2048)}MB`,
    max_worker_processes: cores + STANDBY_LIMITS.max_worker_processes.fallback,
    max_parallel_workers: cores,
    max_parallel_workers_per_gather: within(0, cores / 2, 4),
    max_parallel_maintenance_workers: within(0, cores / 2, 4),
  };
}

export function deriveMemorySettings(memoryMb: number): PostgresSettings {
  return {
    shared_buffers: `${Math.floor(memoryMb / 4)}MB`,
    effective_cache_size: `${Math.floor((memoryMb * 3) / 4)}MB`,
    work_mem: `${within(4, memoryMb / 512, 64)}MB`,
    maintenance_work_mem: `${within(16, memoryMb / 16, 2047)}MB`,
  };
}

function within(least: number, value: number, most: number): number {
  return Math.min(Math.max(Math.floor(value), least), most);
}

/** PostgreSQL accepts these settings, and then cannot start, is killed, or fills the disk. */
export function assertSettingsFit(
  parameters: StoredParameters,
  config: PostgresSettings,
  { memory_mb, disk_mb }: Pick<Size, "memory_mb" | "disk_mb">,
): void {
  const refuse = (message: string): never => {
    throw new HowdahError("invalid", "BadParameters", message, { hint: "Ask for less, or for a larger size." });
  };
  const [memory, disk] = [formatBytes(memory_mb * MIB), formatBytes(disk_mb * MIB)];
  for (const name of ["max_wal_size", "min_wal_size"] as const) {
    if (inBaseUnit("MB", parameters[name]) > disk_mb / 4) {
      refuse(`Parameter ${name} may be at most a quarter of the disk, which has ${disk}.`);
    }
  }
  if (inBaseUnit("8kB", parameters.shared_buffers) * 8192 > (memory_mb * MIB) / 2) {
    refuse(`Parameter shared_buffers may be at most half of a node's memory, which is ${memory}.`);
  }
  const needed = estimateSharedMemory(config);
  if (SHARED_MEMORY_PARAMETERS.some((name) => name in parameters) && needed > memory_mb * MIB * 0.75) {
    refuse(
      `shared_buffers, and the locks for max_connections, would take ${formatBytes(needed)}: more than three quarters of a node's ${memory}.`,
    );
  }
}

/** A standby needs its primary's limits, so during an update it runs with the larger of each old and new one. */
export function assertChangeFits(before: PostgresSettings, after: PostgresSettings, memoryMb: number): void {
  const [old, next] = [standbyLimits(before), standbyLimits(after)];
  const larger = Object.entries(next).map(([name, value]) => [name, Math.max(value, old[name] ?? 0)]);
  const needed = estimateSharedMemory({ ...after, ...Object.fromEntries(larger) });
  if (needed <= Math.max(memoryMb * MIB * 0.75, estimateSharedMemory(after))) return;
  const message = `During this update a standby would need ${formatBytes(needed)}, for the old and the new limits together.`;
  throw new HowdahError("invalid", "BadParameters", message, {
    hint: "Lower max_connections or max_locks_per_transaction in an update of its own first.",
  });
}

/** In bytes, and a little more than PostgreSQL takes. */
export function estimateSharedMemory(config: PostgresSettings): number {
  const count = (name: string, fallback: number): number => Number(config[name] ?? fallback);
  // Autovacuum's workers, the WAL senders and the auxiliary processes have their share too.
  const processes = count("max_connections", 100) + count("max_worker_processes", 8) + 48;
  const perProcess =
    56 * 1024 +
    count("max_locks_per_transaction", 64) * 560 +
    count("max_pred_locks_per_transaction", 64) * 400 +
    inBaseUnit("B", config.track_activity_query_size ?? 1024);
  const buffers = inBaseUnit("8kB", config.shared_buffers ?? "32MB") * 8192;
  const wal = Math.max(inBaseUnit("8kB", config.wal_buffers ?? 0) * 8192, 16 * MIB);
  return buffers * 1.04 + wal + processes * perProcess + count("pg_stat_statements.max", 5000) * 600 + 16 * MIB;
}
