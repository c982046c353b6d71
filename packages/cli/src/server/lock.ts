// The lock is a folder that holds one file, which names its holder. It is taken by renaming a prepared folder onto
// it, which the system allows only while the lock is missing or empty. A dead holder's file has a name that nobody
// else uses, so removing it can never release a later holder's lock.
import { randomUUID } from "node:crypto";
import { mkdir, readdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { errorCode } from "@howdah/contracts";
import { identify, isRunning, processIdentity, readJson, unlessMissing, writeJson } from "@howdah/host";
import * as z from "zod";

const lockHolder = processIdentity.extend({ command: z.enum(["up", "down", "control backup", "control restore"]) });
export type LockHolder = z.infer<typeof lockHolder>;

type LockAttempt = { holder: LockHolder } | { holder: null; release(): Promise<void> };

/** Takes the lock, unless a live process holds it. */
export async function tryLock(lock: string, command: LockHolder["command"]): Promise<LockAttempt> {
  const name = `${randomUUID()}.json`;
  const draft = `${lock}.${name}.tmp`;
  await mkdir(draft, { mode: 0o700 });
  try {
    await writeJson(join(draft, name), { ...identify(process.pid), command });
    while (!(await renameUnlessHeld(draft, lock))) {
      for (const [file, holder] of await readClaims(lock)) {
        if (holder && isRunning(holder)) return { holder };
        await rm(file, { force: true });
      }
    }
    return { holder: null, release: () => rm(join(lock, name), { force: true }) };
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

export async function findLockHolder(lock: string): Promise<LockHolder | null> {
  return [...(await readClaims(lock)).values()].find((holder) => holder && isRunning(holder)) ?? null;
}

async function renameUnlessHeld(draft: string, lock: string): Promise<boolean> {
  try {
    await rename(draft, lock);
    return true;
  } catch (error) {
    if (errorCode(error) === "ENOTEMPTY" || errorCode(error) === "EEXIST") return false;
    throw error;
  }
}

async function readClaims(lock: string): Promise<Map<string, LockHolder | null>> {
  const claims = new Map<string, LockHolder | null>();
  for (const name of (await unlessMissing(readdir(lock))) ?? []) {
    claims.set(join(lock, name), await readJson(join(lock, name), lockHolder));
  }
  return claims;
}
