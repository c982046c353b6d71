// The promises, kept apart from the model that has to keep them.
import type { Data, WalRecord } from "./wal.ts";

export type ViolationKind =
  | "lost-write"
  | "two-committers"
  | "two-leaders"
  | "spliced-wal"
  | "no-primary"
  | "no-rejoin"
  | "barred-serves"
  | "unwanted-failover"
  | "unfenced"
  | "secondary-votes"
  | "secondary-serves"
  | "returning-site-elects"
  | "lost-writes-destroyed"
  | "commit-past-hold";

export class Violation extends Error {
  readonly kind: ViolationKind;

  constructor(kind: ViolationKind, message: string) {
    super(`${kind}: ${message}`);
    this.kind = kind;
  }
}

export class Checker {
  acknowledgedWrites = 0;
  readonly #leaders = new Map<number, string>();
  /** The furthest record that a client has been told of. All before it are promised with it. */
  #promised: { lsn: number; record: WalRecord | undefined } = { lsn: 0, record: undefined };

  get terms(): number {
    return this.#leaders.size;
  }

  promoted(id: string, term: number): void {
    const earlier = this.#leaders.get(term);
    if (earlier) throw new Violation("two-leaders", `${earlier} and ${id} were both promoted in term ${term}`);
    this.#leaders.set(term, id);
  }

  /** A client has seen a commit succeed, or could read it on a primary that has just opened. */
  promise(id: string, data: Data, lsn: number): void {
    this.holdsPromised(id, data);
    if (lsn > this.#promised.lsn) this.#promised = { lsn, record: data.wal[lsn - 1] };
  }

  /** A deposed primary may still pass on an acknowledgement that it earned in time. The newer ones must have it. */
  acknowledge(id: string, data: Data, lsn: number, latestPrimary: Data): void {
    this.acknowledgedWrites++;
    if (latestPrimary.wal[lsn - 1] !== data.wal[lsn - 1]) {
      throw new Violation("lost-write", `${id} acknowledged ${lsn}, which the newest primary does not hold`);
    }
    if (lsn > this.#promised.lsn) this.promise(id, data, lsn);
  }

  /** After a forced flip, only what is acknowledged from then on is promised. */
  forgive(): void {
    this.#promised = { lsn: 0, record: undefined };
  }

  holdsPromised(id: string, { wal }: Data): void {
    const { lsn, record } = this.#promised;
    if (wal[lsn - 1] !== record) throw new Violation("lost-write", `${id} lacks the acknowledged record ${lsn}`);
  }

  canCommit(ids: string[]): void {
    if (ids.length > 1) throw new Violation("two-committers", `${ids.join(" and ")} can both commit`);
  }
}
