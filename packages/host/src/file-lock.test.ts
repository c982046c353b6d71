import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readdir, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { withFileLock } from "./file-lock.ts";

let folder: string;

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), "howdah-file-lock-"));
  const entryPoints = [fileURLToPath(new URL("file-lock.ts", import.meta.url))];
  await build({ entryPoints, bundle: true, platform: "node", outfile: join(folder, "file-lock.cjs") });
});
afterAll(() => rm(folder, { recursive: true }));

function inAnotherProcess(code) {
  const prelude = 'const { withFileLock } = require("./file-lock.cjs"), files = require("node:fs/promises");';
  const child = spawn(process.execPath, ["-e", prelude + code], { cwd: folder, stdio: ["pipe", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  return { child, ended: once(child, "exit") };
}

async function holdElsewhere(name) {
  const holder = inAnotherProcess(
    `withFileLock("${name}", () => new Promise((end) => { console.log("held"); process.stdin.on("end", end).resume(); }))`,
  );
  await once(holder.child.stdout, "data");
  return holder;
}

test("processes that race for a dead holder's lock lose no update, and leave no link", async () => {
  await symlink(`${process.pid} long ago`, join(folder, "count.lock"));
  await writeFile(join(folder, "count"), "0");
  const add = 'async () => files.writeFile("count", String(Number(await files.readFile("count", "utf8")) + 1))';
  const racers = [1, 2, 3].map(() =>
    inAnotherProcess(`for (let i = 0; i < 30; i++) withFileLock("count.lock", ${add})`),
  );
  await Promise.all(racers.map(({ ended }) => ended));
  expect(await readFile(join(folder, "count"), "utf8")).toBe("90");
  expect((await readdir(folder)).filter((name) => name.startsWith("count.lock"))).toEqual([]);
});

test("a holder that runs is waited for, and one that is frozen is killed before the next begins", async () => {
  const { child, ended } = await holdElsewhere("held.lock");
  const taken = withFileLock(join(folder, "held.lock"), async () => "taken", { frozenLimitMs: 1 });
  expect(await Promise.race([taken, ended, sleep(100, "waiting")])).toBe("waiting");
  child.kill("SIGSTOP");
  expect(await taken).toBe("taken");
  expect(await ended).toEqual([null, "SIGKILL"]);
});

test("work does not begin once its signal is overdue", async () => {
  const lease = new AbortController();
  setTimeout(() => lease.abort(new Error("lost")), 0);
  const work = withFileLock(join(folder, "new", "late.lock"), async () => "began", { signal: lease.signal });
  await expect(work).rejects.toThrow("lost");
});
