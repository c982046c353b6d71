import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { findFreePorts, readIfPresent } from "@howdah/host";
import { expect, onTestFinished, test, vi } from "vitest";
import { HOST, openSession, readToEnd, startNode } from "./test-kit.ts";

const PROGRAM = ["../../../scripts/run-typescript.mjs", "main.ts"].map((path) =>
  fileURLToPath(new URL(path, import.meta.url)),
);

test("a new router takes over the port, and the old one ends with its last session", async () => {
  const folder = await mkdtemp(join(tmpdir(), "howdah-router-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  const node = await startNode("a");
  node.serve(1);
  const [port] = await findFreePorts(HOST, 1);
  const config = { host: HOST, port, nodes: [node.address], log_dir: folder, properties: {} };
  await writeFile(join(folder, "config.json"), JSON.stringify(config));
  const old = await startRouter(folder);
  const earlier = await openSession(port, node);

  await startRouter(folder, "--replace", String(old.pid));
  const later = await openSession(port, node);

  earlier.server.end("through the old");
  expect(String(await readToEnd(earlier.client))).toBe("through the old");
  earlier.client.end();
  expect(await once(old, "exit")).toEqual([0, null]);
  later.server.end("through the new");
  expect(String(await readToEnd(later.client))).toBe("through the new");
});

async function startRouter(folder, ...args) {
  const env = { ...process.env, HOWDAH_LOG_LEVEL: "info" };
  const child = spawn(process.execPath, [...PROGRAM, "--config", join(folder, "config.json"), ...args], { env });
  onTestFinished(() => void child.kill("SIGKILL"));
  await vi.waitFor(async () => expect(await readIfPresent(join(folder, "ready.pid"))).toBe(`${child.pid}\n`), 20_000);
  return child;
}
