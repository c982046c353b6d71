import { type Election, election } from "@howdah/contracts";
import { Journal } from "../journal.ts";

const KEPT = 200;

/** Who has served in which term. Every node keeps this, so the control plane can learn it from any that is left. */
export class Elections {
  /** The latest term that this run of the agent has seen served; 0 for none. */
  seenTerm = 0;
  readonly journal: Journal<Election>;
  #successor: string | null = null;

  static async open(file: string): Promise<Elections> {
    return new Elections(await Journal.open(file, election, KEPT));
  }

  private constructor(journal: Journal<Election>) {
    this.journal = journal;
  }

  /** The primary of `term` has stepped down in favour of `successor`. */
  noteHandover(term: number, successor: string): void {
    if (term === this.seenTerm) this.#successor = successor;
  }

  noteServing(term: number, node: string): void {
    if (term <= this.seenTerm) return;
    const isKnown = this.journal.entries.some((entry) => entry.term === term && entry.node === node);
    if (!isKnown) this.journal.add({ at: new Date().toISOString(), term, node, cause: this.#causeOf(term, node) });
    this.seenTerm = term;
    this.#successor = null;
  }

  #causeOf(term: number, node: string): Election["cause"] {
    if (this.seenTerm === 0) return "start";
    // A node that was cut off may have missed the term that the handover led to.
    const isPlanned = this.#successor !== null && (term === this.seenTerm + 1 || node === this.#successor);
    return isPlanned ? "handover" : "failover";
  }
}
