import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { HANG_MS, HangDetector } from "./hangs.ts";

const BLOCKS = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)";
const TURNS = "setInterval(() => {}, 200)";
const silent = async () => false;

async function start(script, ask, signal = null) {
  const child = spawn(process.execPath, ["--eval", `console.log("ready"); ${script}`]);
  onTestFinished(() => void child.kill("SIGKILL"));
  await once(child.stdout, "data");
  if (signal) child.kill(signal);
  const detector = new HangDetector(child.pid);
  return () => detector.hangs(ask);
}

test("a process hangs when it is stopped, blocked or spinning, but not while it wakes or answers", async () => {
  const hung = [await start(TURNS, null, "SIGSTOP"), await start(BLOCKS, silent), await start("for (;;);", silent)];
  const well = [await start(TURNS, silent), await start(BLOCKS, async () => true), await start(BLOCKS, null)];
  const startedAtMs = performance.now();

  while (!hung.map((hangs) => hangs()).every(Boolean)) {
    expect(well.map((hangs) => hangs())).toEqual([false, false, false]);
    await sleep(250);
  }

  expect(performance.now() - startedAtMs).toBeGreaterThan(HANG_MS - 1000);
}, 120_000);
