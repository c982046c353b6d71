import { readFile } from "node:fs/promises";
import { type BackupOrder, errorCode, type Repository, type StoredBackup, storedBackup } from "@howdah/contracts";
import * as z from "zod";
import type { NodeAddress } from "./agents.ts";
import { type Agents, callAgent } from "./agents.ts";
import { awaitLongWork, onAnyPrimary } from "./long-work.ts";

const FLUSH_TIMEOUT_MS = 300_000;
const SEND_TIMEOUT_MS = 5000;

/** A node that has not taken the settings. One that has `refused` never will: its agent is too old, or has no repository. */
export interface MissedNode {
  node: NodeAddress;
  refused: boolean;
}

export async function sendRepository(
  { nodes, password }: Agents,
  settings: Repository,
  signal: AbortSignal,
): Promise<MissedNode[]> {
  const caFile = settings.type === "s3" ? settings.ca_file : undefined;
  const body = { repository: { ...settings, ca_file: undefined }, ca: caFile && (await readFile(caFile, "utf8")) };
  const call = { path: "/v1/repository", body, answer: z.unknown(), timeoutMs: SEND_TIMEOUT_MS, signal };
  const outcomes = nodes.map((node) =>
    callAgent(node, password, call).then(
      () => [],
      (error: unknown) => [{ node, refused: ["NoRoute", "BackupsOff"].includes(errorCode(error) ?? "") }],
    ),
  );
  return (await Promise.all(outcomes)).flat();
}

export function takeBackup(agents: Agents, body: BackupOrder, signal: AbortSignal): Promise<StoredBackup> {
  return awaitLongWork(agents, { path: "/v1/backup", body, answer: storedBackup, signal });
}

export async function flushArchive(agents: Agents, signal?: AbortSignal): Promise<void> {
  const call = { path: "/v1/flush_archive", body: {}, answer: z.unknown(), timeoutMs: FLUSH_TIMEOUT_MS, signal };
  await onAnyPrimary(agents, call);
}
