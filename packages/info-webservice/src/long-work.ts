import { setTimeout as sleep } from "node:timers/promises";
import { SerialQueue } from "@howdah/host";

const ANSWER_WITHIN_MS = 5000;
/** Long enough for whoever asked to ask again. */
const OUTCOME_KEPT_MS = 60_000;

/** Work that outlives the request for it, so that a worker which dies and returns finds it running or done. */
export class LongWork<T> {
  readonly #queue = new SerialQueue();
  readonly #begun = new Map<string, Promise<T>>();

  /** Null while it is still running: ask again. One piece runs at a time. */
  async join(id: string, work: () => Promise<T>): Promise<T | null> {
    const outcome = this.#begun.get(id) ?? this.#begin(id, work);
    try {
      return await Promise.race([outcome, sleep(ANSWER_WITHIN_MS, null, { ref: false })]);
    } catch (error) {
      this.#begun.delete(id);
      throw error;
    }
  }

  #begin(id: string, work: () => Promise<T>): Promise<T> {
    const outcome = this.#queue.run("work", work);
    const forget = (): unknown => this.#begun.get(id) === outcome && this.#begun.delete(id);
    const forgetLater = (): unknown => setTimeout(forget, OUTCOME_KEPT_MS).unref();
    this.#begun.set(id, outcome);
    outcome.then(forgetLater, forgetLater);
    return outcome;
  }
}
