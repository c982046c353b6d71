import { isDeepStrictEqual } from "node:util";
import { readJson, writeDurably } from "@howdah/host";
import { type Ledger, ledger, merge } from "./ledger.ts";

/** This node's copy of the ledger. A disk that is full or hangs is itself worth telling, so nothing waits for it. */
export class LedgerStore {
  entries: Ledger;
  /** Rises with each change. */
  revision = 0;
  readonly #file: string;
  #isSaving = false;

  static async open(file: string): Promise<LedgerStore> {
    // The other nodes have what a damaged file has lost.
    return new LedgerStore(file, (await readJson(file, ledger).catch(() => null)) ?? []);
  }

  private constructor(file: string, entries: Ledger) {
    this.#file = file;
    this.entries = entries;
  }

  add(entries: Ledger): void {
    if (entries.length === 0) return;
    const merged = merge(this.entries, entries);
    if (isDeepStrictEqual(merged, this.entries)) return;
    this.entries = merged;
    this.revision++;
    if (!this.#isSaving) void this.#save();
  }

  async #save(): Promise<void> {
    this.#isSaving = true;
    for (let saved = -1; saved !== this.revision; ) {
      saved = this.revision;
      await writeDurably(this.#file, JSON.stringify(this.entries)).catch(() => {});
    }
    this.#isSaving = false;
  }
}
