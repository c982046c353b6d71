import { appendFile } from "node:fs/promises";
import { type Decision, decision } from "@howdah/contracts";
import { readIfPresent, writeAtomically } from "@howdah/host";

const KEPT = 200;

/** The node's latest decisions. They outlast a restart, but a disk that fails never holds up a decision. */
export class History {
  readonly decisions: Decision[];
  readonly #file: string;
  #linesInFile: number;
  #saving: Promise<void> = Promise.resolve();

  static async open(file: string): Promise<History> {
    const lines = (await readIfPresent(file))?.split("\n") ?? [];
    return new History(file, lines.flatMap(parseDecision));
  }

  private constructor(file: string, decisions: Decision[]) {
    this.#file = file;
    this.#linesInFile = decisions.length;
    this.decisions = decisions.slice(-KEPT);
  }

  record(term: number, text: string): void {
    const entry = { at: new Date().toISOString(), term, text };
    if (this.decisions.push(entry) > KEPT) this.decisions.shift();
    const rewrite = ++this.#linesInFile > 2 * KEPT;
    if (rewrite) this.#linesInFile = KEPT;
    const lines = (rewrite ? this.decisions : [entry]).map((each) => `${JSON.stringify(each)}\n`).join("");
    this.#saving = this.#saving
      .then(() => (rewrite ? writeAtomically(this.#file, lines) : appendFile(this.#file, lines, { mode: 0o600 })))
      .catch(() => {});
  }
}

function parseDecision(line: string): Decision[] {
  try {
    return [decision.parse(JSON.parse(line))];
  } catch {
    return [];
  }
}
