// The database and its key cannot be replaced in one step. Between the two, this file keeps everything else off them.
import { join } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { exists } from "@howdah/host";
import { type DataDir, explainingAccess } from "../data-dir.ts";

export function unfinishedMark({ root }: DataDir): string {
  return join(root, "control-restore.unfinished");
}

export async function assertNoUnfinishedRestore(dataDir: DataDir): Promise<void> {
  if (!(await explainingAccess(dataDir, exists(unfinishedMark(dataDir))))) return;
  throw new HowdahError("conflict", "RestoreUnfinished", `A restore into ${dataDir.root} has not finished.`, {
    hint: 'Run "howdah control restore" again.',
  });
}
