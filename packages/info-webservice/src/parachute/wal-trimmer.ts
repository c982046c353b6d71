import { checkpoint } from "../postgres/promote.ts";
import type { Server } from "../postgres/server.ts";
import { MIB, type Volume } from "./judge.ts";

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 300_000;
/** A checkpoint that cannot write its own small files brings PostgreSQL down. */
const NEEDED_BYTES = MIB;

/** Only a checkpoint removes old WAL. The first few free nearly all there is, so they come ever more seldom. */
export class WalTrimmer {
  #dueAtMs = 0;
  #pauseMs = FIRST_PAUSE_MS;

  /** Does not wait, since a checkpoint may take long. */
  trim(server: Server, { freeBytes }: Volume): void {
    if (performance.now() < this.#dueAtMs || freeBytes < NEEDED_BYTES) return;
    this.#dueAtMs = Number.POSITIVE_INFINITY;
    const rest = (): void => {
      this.#dueAtMs = performance.now() + this.#pauseMs;
      this.#pauseMs = Math.min(2 * this.#pauseMs, LONGEST_PAUSE_MS);
    };
    checkpoint(server, new AbortController().signal).then(rest, rest);
  }
}
