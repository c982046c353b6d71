// Finds a process that hangs, at no cost to one that does not. An event loop that turns goes to sleep and wakes up, which
// the kernel counts. Only a process whose count has not moved is asked for an answer.
import { readFileSync } from "node:fs";
import { connect } from "node:net";

/** With a look each second and the start of a successor, apps are served again within 10 s. */
export const HANG_MS = 5000;
/** A longer time between two looks means that the watcher itself was held up, and is not counted. */
const LONGEST_STEP_MS = 2000;
const GSS_REQUEST = Buffer.from("0000000804d21630", "hex");

interface Activity {
  atMs: number;
  /** As in proc(5): R runs or waits for a core, S sleeps, D waits for a disk, T and t are stopped. */
  state: string;
  sleeps: number;
  cpuMs: number;
}

export class HangDetector {
  readonly #pid: number;
  #last: Activity | null = null;
  #stuckMs = 0;
  #isAsking = false;

  constructor(pid: number) {
    this.#pid = pid;
  }

  /**
   * Call it about once a second. `ask` resolves with whether the process has answered. Without it, a process that is idle
   * or saturated cannot be told from one that hangs, so only a stopped one counts.
   */
  hangs(ask: (() => Promise<boolean>) | null): boolean {
    const [before, now] = [this.#last, readActivity(this.#pid)];
    this.#last = now;
    if (!before || !now) return false;
    const isStopped = now.state.toUpperCase() === "T";
    if (!isStopped && (now.sleeps !== before.sleeps || !ask)) {
      this.#stuckMs = 0;
      return false;
    }
    this.#stuckMs += Math.min(stuckBetween(before, now), LONGEST_STEP_MS);
    if (ask && !isStopped) this.#ask(ask);
    // Looks are not exactly a second apart.
    return this.#stuckMs > HANG_MS - 500;
  }

  #ask(ask: () => Promise<boolean>): void {
    if (this.#isAsking) return;
    this.#isAsking = true;
    void ask()
      .catch(() => false)
      .then((hasAnswered) => {
        this.#isAsking = false;
        if (hasAnswered) this.#stuckMs = 0;
      });
  }
}

/** Waiting for a core or for a disk does not count: a successor would wait as well. */
function stuckBetween(before: Activity, now: Activity): number {
  if (now.state === "D") return 0;
  return now.state === "R" ? now.cpuMs - before.cpuMs : now.atMs - before.atMs;
}

/** Of the main thread. Null when the process is gone. */
function readActivity(pid: number): Activity | null {
  try {
    const read = (file: string): string => readFileSync(`/proc/${pid}/task/${pid}/${file}`, "utf8");
    const fields = read("stat")
      .replace(/^.*\) /s, "")
      .split(" ");
    const sleeps = Number(/^voluntary_ctxt_switches:\s*(\d+)/m.exec(read("status"))?.[1]);
    const msPerTick = 10;
    const cpuMs = (Number(fields[11]) + Number(fields[12])) * msPerTick;
    return { atMs: performance.now(), state: fields[0] ?? "", sleeps, cpuMs };
  } catch {
    return null;
  }
}

/** The router declines GSSAPI by itself, so this takes neither a primary nor a backend. */
export function answersClients(host: string, port: number): Promise<boolean> {
  const socket = connect({ host, port, signal: AbortSignal.timeout(HANG_MS) });
  socket.write(GSS_REQUEST);
  return new Promise<boolean>((resolve) => {
    socket.on("data", () => resolve(true)).on("close", () => resolve(false));
    socket.on("error", () => {});
  }).finally(() => socket.destroy());
}
