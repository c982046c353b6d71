// Applies the source's changes. A subscription would do this too, but it cannot stop at a given position, which comparing
// rows under writes needs. It would also wait for the standbys at every commit of the source's, and so fall behind a busy
// one; this commits many at once. And before 16, the source's code would run as a role that can point it at any host.
//
// Invariant: the slot's confirmed position <= the position in POSITION_TABLE on a majority of the nodes.
import { setTimeout as sleep } from "node:timers/promises";
import { HowdahError } from "@howdah/contracts";
import type { Session } from "../postgres/session.ts";
import type { Change, ChangeStream, RowChange } from "./change-stream.ts";
import type { ImportJob } from "./job.ts";
import type { RecordedTable } from "./record.ts";
import { TableWriter } from "./row-statements.ts";
import { formatLsn } from "./source.ts";
import { POSITION_TABLE } from "./target.ts";

/** How often a position is stored that no change has led to, so that the source can remove its WAL. */
const IDLE_STORE_MS = 5000;
const MOST_PREPARED = 2000;
const HOLD_POLL_MS = 5;

export interface SourceCommit {
  commitLsn: bigint;
  committedAtMs: number;
}

export class Applier {
  /** The database holds exactly the transactions that have committed before this. */
  appliedLsn: bigint;
  /** No transaction that commits here or later is begun. */
  holdLsn: bigint | null = null;
  /** The latest transaction that has changed a table. */
  lastWrite: SourceCommit | null = null;
  readonly #job: ImportJob;
  readonly #session: Session;
  readonly #stream: ChangeStream;
  readonly #doubt: (table: RecordedTable) => Promise<void>;
  readonly #tables: Map<number, RecordedTable>;
  readonly #writers = new Map<number, TableWriter>();
  readonly #prepared = new Map<string, string>();
  /** With a table, the statement must find a row. */
  #unsent: { text: string; table?: RecordedTable | undefined }[] = [];
  #hasBegun = false;
  #inHand: SourceCommit | null = null;
  #readLsn: bigint;
  #storedAtMs = performance.now();

  /** `doubt` is told of a table that may differ from the source's, before the commit that would hide the reason. */
  constructor(job: ImportJob, session: Session, stream: ChangeStream, doubt: (table: RecordedTable) => Promise<void>) {
    this.#job = job;
    this.#session = session;
    this.#stream = stream;
    this.#doubt = doubt;
    this.#tables = new Map(job.record.tables.map((table) => [table.oid, table]));
    this.appliedLsn = this.#readLsn = stream.confirmedLsn;
  }

  /** It ends only by throwing. */
  async run(): Promise<never> {
    for (;;) {
      const changes = await this.#stream.take();
      const lastCommit = changes.findLast(({ kind }) => kind === "commit");
      for (const change of changes) {
        await this.#take(change);
        if (change === lastCommit) await this.#commit();
      }
      await (this.#inHand ? this.#send() : this.#commit());
    }
  }

  async #take(change: Change): Promise<void> {
    switch (change.kind) {
      case "begin":
        this.#advance(change.commitLsn);
        while (this.holdLsn !== null && change.commitLsn >= this.holdLsn) {
          await this.#commit();
          await sleep(HOLD_POLL_MS, null, { signal: this.#job.signal });
        }
        this.#inHand = change;
        return;
      case "commit":
        this.#inHand = null;
        return this.#advance(change.endLsn);
      case "keepalive":
        return this.#inHand ? undefined : this.#advance(change.lsn);
      case "relation": {
        const table = this.#table(change.oid);
        const writer = await TableWriter.describe(this.#session, table.name, change.columns, change.isIdentityFull);
        this.#writers.set(change.oid, writer);
        return writer.isMismatched ? this.#doubt(table) : undefined;
      }
      case "truncate":
        // TRUNCATE would wait for the apps' reads, and show a comparison that has begun an empty table.
        for (const oid of change.oids) this.#write(`DELETE FROM ONLY ${this.#table(oid).name}`);
        return;
      default:
        return this.#writeRow(change);
    }
  }

  #writeRow(change: RowChange): void {
    const statement = this.#writers.get(change.oid)?.statementFor(change);
    this.lastWrite = this.#inHand;
    if (!statement) return;
    if (this.#prepared.size >= MOST_PREPARED) {
      this.#prepared.clear();
      this.#write("DEALLOCATE ALL");
    }
    let name = this.#prepared.get(statement.text);
    if (!name) {
      name = `change_${this.#prepared.size}`;
      this.#prepared.set(statement.text, name);
      this.#write(`PREPARE ${name} AS ${statement.text}`);
    }
    const values = statement.values.map((value) => (value === null ? "NULL" : quote(value)));
    this.#write(`EXECUTE ${name}${values.length > 0 ? ` (${values})` : ""}`, this.#table(change.oid));
  }

  #write(text: string, table?: RecordedTable): void {
    if (!this.#hasBegun) this.#unsent.push({ text: "BEGIN" });
    this.#hasBegun = true;
    this.lastWrite = this.#inHand;
    this.#unsent.push({ text, table });
  }

  async #send(): Promise<void> {
    const statements = this.#unsent;
    if (statements.length === 0) return;
    this.#unsent = [];
    const counts = await this.#session.counts(statements.map(({ text }) => text));
    const missed = statements.flatMap(({ table }, index) => (table && counts[index] === 0 ? table : []));
    for (const table of new Set(missed)) await this.#doubt(table);
  }

  /** Between two of the source's transactions. */
  async #commit(): Promise<void> {
    const position = this.#readLsn;
    const isStoreDue = position > this.#stream.confirmedLsn && performance.now() - this.#storedAtMs > IDLE_STORE_MS;
    if (this.#hasBegun || isStoreDue) {
      await this.#send();
      await storePosition(this.#session, position, this.#hasBegun);
      this.#hasBegun = false;
      this.#stream.confirmedLsn = position;
      this.#storedAtMs = performance.now();
    }
    this.appliedLsn = position;
  }

  #advance(position: bigint): void {
    if (position > this.#readLsn) this.#readLsn = position;
  }

  #table(oid: number): RecordedTable {
    const table = this.#tables.get(oid);
    if (table) return table;
    throw new HowdahError(
      "refused",
      "SourceSchemaChanged",
      "A table was added to the import's publication on the source.",
    );
  }
}

/** Commits, and returns once a majority holds that. The source's code may have changed the setting. */
export async function storePosition(session: Session, position: bigint, hasBegun = false): Promise<void> {
  const store = `UPDATE ${POSITION_TABLE} SET lsn = '${formatLsn(position)}'`;
  await session.counts([...(hasBegun ? [] : ["BEGIN"]), "SET LOCAL synchronous_commit = on", store, "COMMIT"]);
}

/** pg's own function goes character by character, which a value of many megabytes makes slow. */
function quote(value: string): string {
  return `E'${value.replace(/['\\]/g, "$&$&")}'`;
}
