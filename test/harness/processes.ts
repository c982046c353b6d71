import { readdir, readFile, readlink } from "node:fs/promises";
import { identify, isListening as isListeningAt, type ProcessIdentity } from "../../packages/host/src/index.ts";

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

export function isListening(port: number, host = "127.0.0.1"): Promise<boolean> {
  return isListeningAt(host, port);
}
