import { type Decision, decision } from "@howdah/contracts";
import { Journal } from "./journal.ts";

const KEPT = 200;

/** The node's latest decisions. */
export class History {
  readonly decisions: readonly Decision[];
  readonly #journal: Journal<Decision>;

  static async open(file: string): Promise<History> {
    return new History(await Journal.open(file, decision, KEPT));
  }

  private constructor(journal: Journal<Decision>) {
    this.#journal = journal;
    this.decisions = journal.entries;
  }

  record(term: number, text: string): void {
    this.#journal.add({ at: new Date().toISOString(), term, text });
  }
}
