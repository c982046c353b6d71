import { rename, rm } from "node:fs/promises";
import { runProgram } from "@howdah/host";
import type { Deployment } from "./deployment.ts";

/** Beside the data, and the same on every attempt at one task. */
export function copyName(data: string, kind: "bkp" | "lost", contextId: string): string {
  return `${data}.${kind}-${contextId.replace(/\W/g, "").slice(0, 8)}`;
}

/** Only a whole copy ever bears the name. */
export async function copyAside(
  { site: { user } }: Deployment,
  data: string,
  copy: string,
  signal: AbortSignal,
): Promise<void> {
  const draft = `${copy}.part`;
  const remove = (folder: string): Promise<void> => rm(folder, { recursive: true, force: true });
  await Promise.all([draft, copy].map(remove));
  try {
    await runProgram("cp", ["-Rp", data, draft], { user, signal });
    await rename(draft, copy);
  } finally {
    await remove(draft);
  }
}
