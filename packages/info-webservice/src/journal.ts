import { appendFile } from "node:fs/promises";
import { tryParseJson } from "@howdah/contracts";
import { readIfPresent, writeAtomically } from "@howdah/host";
import type { ZodType } from "zod";

/** The latest entries of some kind. They outlast a restart, but a disk that fails never holds up the agent. */
export class Journal<T> {
  /** The oldest first. */
  readonly entries: T[];
  readonly #file: string;
  readonly #kept: number;
  #linesInFile: number;
  #saving: Promise<void> = Promise.resolve();

  static async open<T>(file: string, schema: ZodType<T>, kept: number): Promise<Journal<T>> {
    const lines = (await readIfPresent(file))?.split("\n") ?? [];
    const entries = lines
      .map((line) => schema.safeParse(tryParseJson(line)).data)
      .filter((entry) => entry !== undefined);
    return new Journal(file, entries, kept);
  }

  private constructor(file: string, entries: T[], kept: number) {
    this.#file = file;
    this.#kept = kept;
    this.#linesInFile = entries.length;
    this.entries = entries.slice(-kept);
  }

  add(entry: T): void {
    if (this.entries.push(entry) > this.#kept) this.entries.shift();
    const rewrite = ++this.#linesInFile > 2 * this.#kept;
    if (rewrite) this.#linesInFile = this.#kept;
    const lines = (rewrite ? this.entries : [entry]).map((each) => `${JSON.stringify(each)}\n`).join("");
    this.#saving = this.#saving
      .then(() => (rewrite ? writeAtomically(this.#file, lines) : appendFile(this.#file, lines, { mode: 0o600 })))
      .catch(() => {});
  }

  /** Resolves once all that was added so far is written, or could not be. */
  saved(): Promise<void> {
    return this.#saving;
  }
}
