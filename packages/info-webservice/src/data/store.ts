// The store is the node's persistent folder. It holds the data and locks of each major, and what is staged beside them.
import { readdir, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { AgentConfig, StagingDirectory } from "@howdah/contracts";
import { runProgram, syncFolder, unlessMissing } from "@howdah/host";

type Located = Pick<AgentConfig, "data_dir">;

export function storeOf({ data_dir }: Located): string {
  return dirname(data_dir);
}

export function stagingPath(config: Located, directory: StagingDirectory): string {
  return join(storeOf(config), directory);
}

/** Returns once a whole copy of the data bears the name, durably. PostgreSQL must be stopped. */
export async function preserveData(config: AgentConfig, suffix: string, signal: AbortSignal): Promise<void> {
  const copy = copyPath(config, suffix);
  const draft = `${copy}.part`;
  await Promise.all([draft, copy].map(removeTree));
  try {
    await runProgram("cp", ["-Rp", config.data_dir, draft], { signal });
    await runProgram(join(config.bin_dir, "initdb"), ["--sync-only", draft], { signal });
    await rename(draft, copy);
    await syncFolder(storeOf(config));
  } finally {
    await removeTree(draft);
  }
}

/** The path of each whole copy, by its suffix. */
export async function preservedCopies(config: Located): Promise<Record<string, string>> {
  const names = (await unlessMissing(readdir(storeOf(config)))) ?? [];
  const prefix = `${basename(config.data_dir)}.`;
  const suffixes = names.filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
  const whole = suffixes.filter((suffix) => /^(bkp|lost)-\w+$/.test(suffix));
  return Object.fromEntries(whole.map((suffix) => [suffix, copyPath(config, suffix)]));
}

/** It tries again, because a process that was killed a moment ago may still add a file. */
export function removeTree(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true, maxRetries: 10 });
}

function copyPath({ data_dir }: Located, suffix: string): string {
  return `${data_dir}.${suffix}`;
}
