import { setTimeout as sleep } from "node:timers/promises";
import type { HealthCheck } from "@howdah/contracts";

export interface Patient {
  /** Changes with the node's role. Null while PostgreSQL is not open, which the agent notices by itself. */
  role(): string | null;
  passes(signal: AbortSignal): Promise<boolean>;
  report(isUnhealthy: boolean): void;
}

/** Runs the operator's check until `signal` ends it. One pass makes a node well again. */
export async function keepChecking(check: HealthCheck, patient: Patient, signal: AbortSignal): Promise<void> {
  let streak = { role: patient.role(), failures: 0 };
  while (await sleep(check.interval_ms, true, { signal }).catch(() => false)) {
    const role = patient.role();
    if (role === null) continue;
    const passes = await patient.passes(signal);
    if (signal.aborted) return;
    streak = { role, failures: passes ? 0 : 1 + (role === streak.role ? streak.failures : 0) };
    if (passes || (streak.failures >= check.failures && !check.safe_mode)) patient.report(!passes);
  }
}
