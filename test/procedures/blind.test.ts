// The procedures on real nodes whose folders the control plane cannot see. blind-control-plane.ts has the steps.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmod, mkdir, mkdtemp, realpath, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { thisMachine } from "../../packages/deployer/src/directors/local/machine.ts";
import { signalProcess } from "../../packages/host/src/index.ts";
import { eventually, processesIn, runToEnd } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";

const PROGRAM = ["../../scripts/run-typescript.mjs", "blind-control-plane.ts"].map((path) =>
  fileURLToPath(new URL(path, import.meta.url)),
);
const HIDE_AND_RUN = 'mount -t tmpfs -o mode=711 none "$0" && exec "$@"';
const canHide =
  process.getuid?.() === 0 && (await runToEnd("unshare", ["--mount", "true"]).catch(() => null))?.code === 0;

/** What lies in a node's store is the agent's alone. The Director may only end a PostgreSQL that was left there. */
async function serve({ method, args }) {
  if (method !== "clearPostgresLeftovers" && String(args[0]).includes("/store/") && method !== "run")
    throw new Error(`The Director has reached into a node's store: ${method} ${args[0]}`);
  return thisMachine[method](...args);
}

test.runIf(canHide)(
  "restore, fork, verify, recover, upgrade and both flips need no sight of the nodes' folders",
  { timeout: 600_000 },
  async () => {
    const { older, newer, env } = await twoMajors();
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    const folder = await realpath(await mkdtemp(join(tmpdir(), "howdah-blind-")));
    onTestFinished(async () => {
      await eventually("the nodes to end", async () => {
        const left = await processesIn(folder);
        for (const leftover of left) signalProcess(leftover, "SIGKILL");
        return left.length === 0;
      });
      await rm(folder, { recursive: true, force: true });
    });
    const hidden = join(folder, "director", "deployments");
    await mkdir(hidden, { recursive: true });
    for (const each of [folder, hidden]) await chmod(each, 0o711);

    const command = [process.execPath, ...PROGRAM, folder, String(older.major), String(newer.major)];
    const controlPlane = spawn("unshare", ["--mount", "sh", "-c", HIDE_AND_RUN, hidden, ...command], {
      stdio: ["ignore", "inherit", "pipe", "ipc"],
    });
    const finished = [];
    controlPlane.on("message", async (message) => {
      if (message.done) return finished.push(message.done);
      const answer = await serve(message).then(
        (result) => ({ result }),
        (error) => ({ error: error.message }),
      );
      return controlPlane.connected && controlPlane.send({ id: message.id, ...answer });
    });
    const [complaints, [code]] = await Promise.all([text(controlPlane.stderr), once(controlPlane, "exit")]);

    expect({ code, finished }, complaints).toEqual({
      code: 0,
      finished: ["verify", "fork", "restore", "recover", "upgrade", "lossless flip", "forced flip"],
    });
  },
);
