import { randomBytes } from "node:crypto";
import { access, open, readFile, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { describeIssues, errorCode, HowdahError, tryParseJson } from "@howdah/contracts";
import type { ZodType } from "zod";

/** Replaces a file in one step: a reader sees the old text or the new, never a part. Private to its owner. */
export async function writeAtomically(
  path: string,
  content: string,
  { sync = false, owner = null }: { sync?: boolean; owner?: { uid: number; gid: number } | null } = {},
): Promise<void> {
  const draft = `${path}.${randomBytes(4).toString("hex")}.tmp`;
  try {
    const file = await open(draft, "wx", 0o600);
    try {
      await file.writeFile(content);
      if (owner) await file.chown(owner.uid, owner.gid);
      if (sync) await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
}

/** Like `writeAtomically`, and the new text survives a power cut once this returns. */
export async function writeDurably(path: string, content: string): Promise<void> {
  await writeAtomically(path, content, { sync: true });
  await syncFolder(dirname(path));
}

/** Flushes a file just as well. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r");
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

export function exists(path: string): Promise<boolean> {
  return unlessMissing(access(path).then(() => true)).then(Boolean);
}

export function readIfPresent(path: string): Promise<string | null> {
  return unlessMissing(readFile(path, "utf8"));
}

/** Reads a JSON file that Howdah wrote itself; null when there is none. */
export async function readJson<T>(path: string, schema: ZodType<T>): Promise<T | null> {
  const text = await readIfPresent(path);
  if (text === null) return null;
  const json = tryParseJson(text);
  if (json === undefined) throw damaged(path, "it is not JSON");
  const parsed = schema.safeParse(json);
  if (!parsed.success) throw damaged(path, describeIssues(parsed.error));
  return parsed.data;
}

export function writeJson(path: string, value: unknown): Promise<void> {
  return writeDurably(path, `${JSON.stringify(value, null, 2)}\n`);
}

/** Turns "no such file" into null. */
export async function unlessMissing<T>(reading: Promise<T>): Promise<T | null> {
  try {
    return await reading;
  } catch (error) {
    if (errorCode(error) === "ENOENT") return null;
    throw error;
  }
}

function damaged(path: string, cause: string): HowdahError {
  return new HowdahError("failed", "DamagedFile", `${path} is damaged: ${cause}.`, {
    hint: "Restore it from a copy.",
  });
}
