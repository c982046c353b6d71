import { setTimeout as sleep } from "node:timers/promises";
import type { OperationState } from "@howdah/contracts";
import { withProgress } from "../terminal/progress.ts";

interface Work {
  state: OperationState;
  description: string;
  /** Every step so far. Without it, each new description counts as a step. */
  steps?: string[];
}

const POLL_MS = 100;

/** Shows the progress of work on the broker until it ends, and gives its last state. The broker bounds its length. */
export function follow<T extends Work>(look: () => Promise<T>): Promise<T> {
  return withProgress(async (showStep) => {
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
  });
}
