import assert from "node:assert";
import { readdir, readFile, readlink } from "node:fs/promises";
import {
  identify,
  isListening as isListeningAt,
  type ProcessIdentity,
  signalProcess,
} from "../../packages/host/src/index.ts";

export interface SeenProcess extends ProcessIdentity {
  command: string;
}

/** Every live process that names `folder` in its arguments or works inside it. Reads Linux's /proc. */
export async function processesIn(folder: string): Promise<SeenProcess[]> {
  const pids = (await readdir("/proc")).filter((name) => /^\d+$/.test(name));
  const seen = await Promise.all(
    pids.map(async (pid) => {
      const identity = identify(Number(pid));
      const args = (await readFile(`/proc/${pid}/cmdline`, "utf8").catch(() => "")).split("\0");
      const cwd = await readlink(`/proc/${pid}/cwd`).catch(() => "");
      const belongs = [...args, cwd].some((text) => `${text}/`.includes(`${folder}/`));
      return identity && belongs ? { ...identity, command: args.join(" ").trim() } : null;
    }),
  );
  return seen.filter((found) => found !== null);
}

/**
 * Freezes a node's agent and its postmaster, and gives the function that thaws them. The supervisor leaves such a node
 * alone, whereas it replaces an agent that is frozen by itself.
 */
export function suspendNode(node: { agent_pid: number | null; postgres_pid: number | null }): () => void {
  const processes = [node.postgres_pid, node.agent_pid].map(
    (pid) => identify(pid ?? 0) ?? assert.fail("The node does not run."),
  );
  for (const each of processes) signalProcess(each, "SIGSTOP");
  return () => {
    for (const each of processes) signalProcess(each, "SIGCONT");
  };
}

export function isListening(port: number, host = "127.0.0.1"): Promise<boolean> {
  return isListeningAt(host, port);
}
