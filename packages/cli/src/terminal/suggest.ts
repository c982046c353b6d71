import { existsSync, realpathSync } from "node:fs";
import { delimiter, join, relative } from "node:path";
import type { CommonOptions } from "../command-kit.ts";
import { shippedPath } from "../this-package.ts";
import { shellWord } from "./output.ts";

/** A command that can be pasted into the same shell, and then acts on the same data dir. */
export function suggest({ dataDir }: CommonOptions, ...words: string[]): string {
  const choice = dataDir === undefined || dataDir === process.env.HOWDAH_DATA_DIR ? [] : ["--data-dir", dataDir];
  return [commandName(), ...[...words, ...choice].map(shellWord)].join(" ");
}

/** The cure for an operation that has failed. */
export function seeStatus(options: CommonOptions, instance: string): string {
  return `See how it stands with: ${suggest(options, "status", instance)}`;
}

/** What to type to reach this very Howdah: from a checkout it is seldom on the PATH. */
export function commandName(): string {
  const own = shippedPath("bin", "howdah");
  const candidates = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "howdah"));
  const onPath = candidates.find(existsSync);
  if (onPath && realpathSync(onPath) === own) return "howdah";
  const nearby = relative(process.cwd(), own);
  return shellWord(nearby.startsWith("..") || nearby === "howdah" ? own : nearby);
}
