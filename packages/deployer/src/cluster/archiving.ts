import { type BackupOrder, type StoredBackup, storedBackup } from "@howdah/contracts";
import * as z from "zod";
import type { Agents } from "./agents.ts";
import { awaitLongWork, onAnyPrimary } from "./long-work.ts";

const FLUSH_TIMEOUT_MS = 300_000;

export function takeBackup(agents: Agents, body: BackupOrder, signal: AbortSignal): Promise<StoredBackup> {
  return awaitLongWork(agents, { path: "/v1/backup", body, answer: storedBackup, signal });
}

export async function flushArchive(agents: Agents, signal?: AbortSignal): Promise<void> {
  const call = { path: "/v1/flush_archive", body: {}, answer: z.unknown(), timeoutMs: FLUSH_TIMEOUT_MS, signal };
  await onAnyPrimary(agents, call);
}
