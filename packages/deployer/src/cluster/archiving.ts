import { setTimeout as sleep } from "node:timers/promises";
import { type BackupOrder, HowdahError, type StoredBackup, storedBackup } from "@howdah/contracts";
import * as z from "zod";
import { type Agents, callAgent } from "./agents.ts";
import { findPrimary } from "./primary.ts";

/** An agent answers within seconds, with null while the backup runs. */
const POLL_TIMEOUT_MS = 30_000;
const FLUSH_TIMEOUT_MS = 300_000;
const ATTEMPTS = 5;
const PAUSE_MS = 500;

export async function takeBackup(agents: Agents, body: BackupOrder, signal: AbortSignal): Promise<StoredBackup> {
  const call = { path: "/v1/backup", body, answer: storedBackup.nullable(), timeoutMs: POLL_TIMEOUT_MS, signal };
  for (;;) {
    const backup = await onAnyPrimary(agents, call);
    if (backup) return backup;
  }
}

export async function flushArchive(agents: Agents, signal?: AbortSignal): Promise<void> {
  const call = { path: "/v1/flush_archive", body: {}, answer: z.unknown(), timeoutMs: FLUSH_TIMEOUT_MS, signal };
  await onAnyPrimary(agents, call);
}

/** Starts over on the next primary when one is lost meanwhile. */
async function onAnyPrimary<T>(agents: Agents, call: Parameters<typeof callAgent<T>>[2]): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    call.signal?.throwIfAborted();
    const { node } = await findPrimary(agents);
    try {
      return await callAgent(node, agents.password, call);
    } catch (error) {
      call.signal?.throwIfAborted();
      if (attempt === ATTEMPTS || !(error instanceof HowdahError && error.kind === "unavailable")) throw error;
      await sleep(attempt * PAUSE_MS, null, { signal: call.signal });
    }
  }
}
