import { setTimeout as sleep } from "node:timers/promises";
import type { OperationProgress, OperationState } from "@howdah/contracts";
import { HowdahError } from "@howdah/contracts";
import { type ShowStep, withProgress } from "../terminal/interactive.ts";
import { note } from "../terminal/output.ts";
import type { AdminClient } from "./admin-client.ts";

interface PolledWork {
  state: OperationState;
  description: string;
  /** Every step so far. Without it, each new description counts as a step. */
  steps?: string[];
}

const POLL_MS = 100;

/** Shows the progress of work on the broker until it ends, and gives its last state. The broker bounds its length. */
export async function follow<T extends PolledWork>(look: () => Promise<T>): Promise<T> {
  // On Ctrl-C the spinner ends the process, which could be taken for the end of the work.
  const warn = (): void => note("Stopped waiting. The broker carries on with the work.");
  process.once("exit", warn);
  try {
    return await withProgress((showStep) => poll(look, showStep));
  } finally {
    process.off("exit", warn);
  }
}

export function followOperation(admin: AdminClient, id: string): Promise<OperationProgress> {
  return follow(() => admin("GET /operations/{operation}", { operation: id }));
}

/** Throws if the operation fails, with `hint` as the cure. */
export async function followToSuccess(admin: AdminClient, id: string, hint?: string): Promise<OperationProgress> {
  const ended = await followOperation(admin, id);
  if (ended.state === "succeeded") return ended;
  throw new HowdahError("failed", "OperationFailed", ended.description, { hint });
}

async function poll<T extends PolledWork>(look: () => Promise<T>, showStep: ShowStep): Promise<T> {
  const shown: string[] = [];
  for (;;) {
    const work = await look();
    const running = work.state === "in progress";
    const described = running && work.description !== shown.at(-1) ? [work.description] : [];
    for (const step of work.steps?.slice(shown.length) ?? described) {
      shown.push(step);
      showStep(step);
    }
    if (!running) return work;
    await sleep(POLL_MS);
  }
}
