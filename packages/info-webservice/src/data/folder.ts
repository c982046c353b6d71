// The data folder is whole or absent. New data is made in a folder beside it, and comes in by renaming.
import { rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { exists, readJson, syncFolder, unlessMissing, writeJson } from "@howdah/host";
import { type Lineage, lineage } from "../election/index.ts";

export const FIRST_LOCK = "bootstrap_first.lock";

const LINEAGE = "howdah_lineage.json";
/** Agrees with no other node's record, so that nothing is streamed or rewound on trust. */
const UNKNOWN_LINEAGE: Lineage = [{ timeline: 1, term: -1 }];

/** Null when the node has no data. */
export async function readLineage(dataDir: string): Promise<Lineage | null> {
  if (!(await exists(join(dataDir, "PG_VERSION")))) return null;
  return (await readJson(join(dataDir, LINEAGE), lineage).catch(() => null)) ?? UNKNOWN_LINEAGE;
}

export function saveLineage(dataDir: string, value: Lineage): Promise<void> {
  return writeJson(join(dataDir, LINEAGE), value);
}

/** Lets `fill` make new data in a folder that does not exist yet, then puts it in the old data's place. */
export async function replaceData(dataDir: string, fill: (draft: string) => Promise<void>): Promise<void> {
  const draft = `${dataDir}.draft`;
  await remove(draft);
  try {
    await fill(draft);
  } catch (error) {
    await remove(draft);
    throw error;
  }
  await renameDurably(draft, `${dataDir}.ready`);
  await finishReplacing(dataDir);
}

/** Also completes a replacement that a crash cut short. */
export async function finishReplacing(dataDir: string): Promise<void> {
  const old = `${dataDir}.old`;
  if (await exists(`${dataDir}.ready`)) {
    await remove(old);
    await unlessMissing(rename(dataDir, old));
    await renameDurably(`${dataDir}.ready`, dataDir);
    await remove(`${dataDir}.unsafe`);
  }
  await remove(old);
}

/** For a change that ruins the data unless it completes. Until it has, the node counts as empty. */
export async function changeDataAside(dataDir: string, change: (aside: string) => Promise<void>): Promise<void> {
  const aside = `${dataDir}.unsafe`;
  await remove(aside);
  await renameDurably(dataDir, aside);
  await change(aside);
  await renameDurably(aside, dataDir);
}

async function renameDurably(from: string, to: string): Promise<void> {
  await rename(from, to);
  await syncFolder(dirname(to));
}

function remove(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true });
}
