// Keeps a load balancer in step with the cluster. Each node speaks for itself, and the primary for those that cannot.
import { setTimeout as sleep } from "node:timers/promises";

/** Null is detached. */
export type Place = "primary" | "standby" | null;

/** Runs the attach or the detach hook, and says whether it succeeded. */
export type Move = (id: string, to: Place, signal: AbortSignal) => Promise<boolean>;

interface Seat {
  wanted: Place;
  /** Undefined while nobody knows, as after a failure. */
  applied: Place | undefined;
  /** Ends an attach or a wait that a new wish has overtaken. */
  overtaken: AbortController;
  work: Promise<void> | null;
}

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 60_000;

export class Balancer {
  readonly #seats = new Map<string, Seat>();
  readonly #move: Move;
  readonly #closed = new AbortController();

  constructor(move: Move) {
    this.#move = move;
  }

  has(id: string): boolean {
    return this.#seats.has(id);
  }

  /** One node's hooks run one at a time. Of the wishes that come meanwhile, only the last counts. */
  want(id: string, wanted: Place): void {
    const seat = this.#seats.get(id) ?? { wanted, applied: undefined, overtaken: new AbortController(), work: null };
    this.#seats.set(id, seat);
    if (seat.wanted !== wanted) seat.overtaken.abort();
    seat.wanted = wanted;
    if (seat.applied !== wanted) seat.work ??= this.#moveUntilApplied(id, seat);
  }

  /** Stops speaking for a node, so that the next wish for it is carried out afresh. */
  forget(id: string): void {
    this.#seats.get(id)?.overtaken.abort();
    this.#seats.delete(id);
  }

  /** Resolves once the node is where it is wanted, which a hook that keeps failing puts off for good. */
  async settled(id: string): Promise<void> {
    await this.#seats.get(id)?.work;
  }

  /** Ends every hook and retry. After a hold the next agent attaches the node, and no late detach may undo that. */
  close(): void {
    for (const id of [...this.#seats.keys()]) this.forget(id);
    this.#closed.abort();
  }

  async #moveUntilApplied(id: string, seat: Seat): Promise<void> {
    let retryMs = FIRST_RETRY_MS;
    while (this.#seats.get(id) === seat && seat.applied !== seat.wanted) {
      const { wanted } = seat;
      seat.overtaken = new AbortController();
      const { signal } = seat.overtaken;
      seat.applied = undefined;
      // A detach runs to its end unless the agent closes: it may be giving up an address.
      if (await this.#move(id, wanted, wanted === null ? this.#closed.signal : signal)) seat.applied = wanted;
      else await sleep(retryMs, undefined, { signal }).catch(() => {});
      retryMs = seat.wanted === wanted ? Math.min(2 * retryMs, LONGEST_RETRY_MS) : FIRST_RETRY_MS;
    }
    seat.work = null;
  }
}
