// A lock between the processes of one host. It is a symbolic link that names its holder: making one is a single step,
// which fails while it exists.
import { mkdir, readlink, symlink, unlink } from "node:fs/promises";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "@howdah/contracts";
import { unlessMissing } from "./files.ts";
import { identify, isRunning, isStopped, type ProcessIdentity, signalProcess } from "./processes.ts";
import { SerialQueue } from "./serial-queue.ts";

interface FileLockOptions {
  /** Ends the wait. Once it is aborted, `work` does not begin. */
  signal?: AbortSignal | undefined;
  /** A holder that stays frozen for this long is killed: nothing else keeps it from carrying on when it thaws. */
  frozenLimitMs?: number;
}

const POLL_MS = 20;
const FROZEN_LIMIT_MS = 5000;

const queue = new SerialQueue();
let ownName: string | undefined;

/** Waits for as long as the holder runs. Not reentrant. */
export function withFileLock<T>(path: string, work: () => Promise<T>, options: FileLockOptions = {}): Promise<T> {
  return queue.run(path, async () => {
    await acquire(path, options);
    try {
      if (options.signal) {
        // After a freeze, the overdue timer that aborts the signal has to run first.
        await sleep(0);
        options.signal.throwIfAborted();
      }
      return await work();
    } finally {
      await unlessMissing(unlink(path));
    }
  });
}

async function acquire(path: string, options: FileLockOptions): Promise<void> {
  const { signal, frozenLimitMs = FROZEN_LIMIT_MS } = options;
  let frozen = { name: "", sinceMs: 0 };
  for (;;) {
    signal?.throwIfAborted();
    if (await tryLink(path)) return;
    const name = await unlessMissing(readlink(path));
    if (name === null) continue;
    const holder = parseName(name);
    // This process takes its turns one at a time, so a link in its own name is one that it failed to remove.
    if (name === ownName || !isRunning(holder)) {
      await removeStale(path, name, options);
      continue;
    }
    const nowMs = performance.now();
    if (!isStopped(holder)) frozen = { name: "", sinceMs: 0 };
    else if (frozen.name !== name) frozen = { name, sinceMs: nowMs };
    else if (nowMs - frozen.sinceMs >= frozenLimitMs) signalProcess(holder, "SIGKILL");
    await sleep(POLL_MS);
  }
}

async function tryLink(path: string): Promise<boolean> {
  ownName ??= `${process.pid} ${identify(process.pid)?.started}`;
  try {
    await symlink(ownName, path);
    return true;
  } catch (error) {
    if (errorCode(error) === "ENOENT") await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    else if (errorCode(error) !== "EEXIST") throw error;
    return false;
  }
}

/** Under a lock of its own, or the slower of two would remove the link that the quicker has made since. */
function removeStale(path: string, name: string, options: FileLockOptions): Promise<void> {
  const remove = async (): Promise<void> => {
    if ((await unlessMissing(readlink(path))) === name) await unlink(path);
  };
  return withFileLock(`${path}~`, remove, options);
}

function parseName(name: string): ProcessIdentity {
  const [pid = "", ...started] = name.split(" ");
  return { pid: Number(pid), started: started.join(" ") };
}
