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
