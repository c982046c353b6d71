import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { findLockHolder, tryLock } from "./lock.ts";

test("of many who race for a lock whose holder's pid now means another process, one wins", async () => {
  const folder = await mkdtemp(join(tmpdir(), "howdah-lock-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  const lock = join(folder, "lock");
  await mkdir(lock);
  await writeFile(join(lock, "old.json"), JSON.stringify({ pid: process.pid, started: "long ago", command: "up" }));
  expect(await findLockHolder(lock)).toBeNull();

  const attempts = await Promise.all(Array.from({ length: 8 }, () => tryLock(lock, "up")));

  const winners = attempts.filter((attempt) => attempt.holder === null);
  expect(winners).toHaveLength(1);
  expect(await findLockHolder(lock)).toMatchObject({ pid: process.pid, command: "up" });
  await winners[0]?.release();
  expect(await findLockHolder(lock)).toBeNull();
});
