// How `up`, `serve` and `worker` are asked to stop, and how they then undo their start.
import { describeError } from "@howdah/contracts";
import { note } from "../terminal/output.ts";

type Step = () => Promise<unknown>;

const STEP_TIMEOUT_MS = 15_000;

/** Undoes a start, however far it got: the last thing first, and every step even when one fails or hangs. */
export class Teardown {
  readonly #steps: [string, Step][] = [];

  /** `action` completes "Could not ...". */
  add(action: string, step: Step): void {
    this.#steps.unshift([action, step]);
  }

  async run(): Promise<void> {
    // BullMQ stops listening to a connection before it has ended, and one whose server is dying then throws.
    process.on("uncaughtException", (error) => note(`While stopping: ${describeError(error)}`));
    for (const [action, step] of this.#steps.splice(0)) {
      await withinTime(step).catch((error: unknown) => note(`Could not ${action}: ${describeError(error)}`));
    }
  }
}

/** How `down` asks `up`, `serve` and `worker` to end. Unlike the others, it means that the databases are stopping too. */
export const DOWN_SIGNAL = "SIGUSR2";

export interface StopRequest {
  /** Its reason is the name of the signal that came. */
  signal: AbortSignal;
  /** Settles as `work` does, or rejects as soon as a stop is asked for. */
  unlessStopped<T>(work: Promise<T>): Promise<T>;
}

async function withinTime(step: Step): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise((_, reject) => {
    timer = setTimeout(reject, STEP_TIMEOUT_MS, new Error(`it took over ${STEP_TIMEOUT_MS / 1000} s.`));
  });
  try {
    await Promise.race([step(), timeout]);
  } finally {
    clearTimeout(timer);
  }
}

/** A repeat changes nothing: under `npm start`, one Ctrl-C arrives twice. */
export function watchForStop(): StopRequest {
  const controller = new AbortController();
  const { signal } = controller;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP", DOWN_SIGNAL]) process.on(name, () => controller.abort(name));
  const asked = new Promise<void>((resolve) => signal.addEventListener("abort", () => resolve()));
  return { signal, unlessStopped: (work) => Promise.race([asked.then(() => Promise.reject(signal.reason)), work]) };
}
