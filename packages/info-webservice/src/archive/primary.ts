// What a primary archives in one term. It uploads a segment only once a majority has stored all of it, and that makes
// it part of every later primary: so no dead branch gets in.

import { isDeepStrictEqual } from "node:util";
import {
  type ArchivingTerm,
  changeLast,
  type Era,
  erasForNewTerm,
  erasWithSegment,
  historyFileName,
  isOnHistory,
  parseSegment,
  reachesEras,
  readEras,
  SEGMENT_BYTES,
  type Segment,
  segmentAt,
  writeEras,
} from "@howdah/host";
import { commitQuorum } from "@howdah/quorum";
import * as z from "zod";
import { REPLICATION_ROLE } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import { type Spool, segmentsAmong } from "./spool.ts";
import type { Progress } from "./standby.ts";

/** Then the eras are written, and the limit on waiting WAL is checked again. */
const BATCH_SEGMENTS = 8;
/** Shorter than the pause between an idle node's rounds, so that each of those probes. */
const PROBE_PAUSE_MS = 5000;

export class PrimaryArchiving {
  readonly primaryTerm: ArchivingTerm;
  readonly #spool: Spool;
  /** As the repository has them. Null until they are read, and after a failure. */
  #eras: Era[] | null = null;
  #era: Era | null = null;
  #firstUploaded: number | null = null;
  #reachedAtMs = 0;
  /** Segments of earlier terms that the archive lacks, whatever their marks say. */
  #inherited: string[] = [];

  constructor(spool: Spool, primaryTerm: ArchivingTerm) {
    this.#spool = spool;
    this.primaryTerm = primaryTerm;
  }

  /** The present one, as last known. */
  get era(): Era | null {
    return this.#era;
  }

  get progress(): Progress | null {
    return this.#era && { term: this.primaryTerm.term, since: this.#firstUploaded, through: this.#era.through };
  }

  /** Makes the next use start afresh, as the repository may have been emptied or replaced. */
  forget(): void {
    this.#eras = null;
  }

  /** Without writes nothing is uploaded, so a repository that has become unusable would go unnoticed. */
  async forgetUnlessReachable(): Promise<void> {
    if (!this.#eras || performance.now() - this.#reachedAtMs < PROBE_PAUSE_MS) return;
    const stanza = await this.#spool.stanza();
    this.#reachedAtMs = performance.now();
    if (!(await this.#spool.limited((signal) => reachesEras(this.#spool.backrest, stanza, signal)))) this.forget();
  }

  /** Says whether more could be uploaded at once. Without `continuous`, the WAL is only for a backup. */
  async upload(readSafeLsn: () => Promise<number>, waiting: string[], continuous: boolean): Promise<boolean> {
    const spool = this.#spool;
    const { history } = this.primaryTerm;
    let eras = await this.open();
    const floor = eras.at(-1)?.floor ?? 0;
    const isOurs = (segment: Segment | null): boolean =>
      segment !== null && segment.timeline > floor && isOnHistory(history, segment);
    // History files too: that of this timeline tells all, and `open` has uploaded it.
    await spool.release(waiting.filter((name) => !isOurs(parseSegment(name))));

    const ours = segmentsAmong(new Set([...(continuous ? this.#inherited : []), ...waiting])).filter(isOurs);
    const safeLsn = ours.length > 0 ? await readSafeLsn() : 0;
    const safe = ours.filter(({ number }) => (number + 1) * SEGMENT_BYTES <= safeLsn);
    const batch = safe.slice(0, BATCH_SEGMENTS);
    for (const { name, number, timeline } of batch) {
      const closedAtMs = await spool.closedAtMs(name);
      if (closedAtMs === null) continue;
      await spool.upload(name, { mayBeThere: timeline !== history.timeline });
      this.#firstUploaded ??= number;
      eras = continuous ? erasWithSegment(eras, number, closedAtMs) : changeLast(eras, { interrupted: true });
    }
    await this.#save(eras);
    const names = batch.map(({ name }) => name);
    this.#inherited = this.#inherited.filter((name) => !names.includes(name));
    await spool.release(names);
    return safe.length > batch.length;
  }

  async changeEra(change: Partial<Era>): Promise<void> {
    await this.#save(changeLast(await this.open(), change));
  }

  async open(): Promise<Era[]> {
    if (this.#eras) return this.#eras;
    const spool = this.#spool;
    const { history } = this.primaryTerm;
    const stanza = await spool.stanza();
    const stored = await spool.limited((signal) => readEras(spool.backrest, stanza, signal));
    if (!stored) await spool.createStanza();
    // A repository that has lost what this primary wrote has lost its backups too.
    const gap = !stored && this.#era ? { gapBefore: 0 } : {};
    const eras = changeLast(erasForNewTerm(stored ?? [], this.primaryTerm), gap);
    await spool.upload(historyFileName(history.timeline), { mayBeThere: false });
    const through = eras.at(-1)?.through ?? Number.POSITIVE_INFINITY;
    const firstOwn = segmentAt(history.ancestors.at(-1)?.endLsn ?? 0);
    this.#inherited = segmentsAmong(await spool.files())
      .filter(({ number }) => number > through && number < firstOwn)
      .map(({ name }) => name);
    await this.#save(eras);
    return eras;
  }

  async #save(eras: Era[]): Promise<void> {
    if (isDeepStrictEqual(eras, this.#eras)) return;
    const stanza = await this.#spool.stanza();
    await this.#spool.limited((signal) => writeEras(this.#spool.backrest, stanza, eras, signal));
    this.#reachedAtMs = performance.now();
    this.#eras = eras;
    this.#era = eras.at(-1) ?? null;
  }
}

/** The position up to which a commit would have been acknowledged. */
export async function storedByMajority(server: Server): Promise<number> {
  const { voters } = server.part;
  if (!voters) return 0;
  const { count, of } = commitQuorum(server.config.node_id, voters);
  const { own, others } = await (await server.session()).row(
    z.object({ own: z.number(), others: z.array(z.number()) }),
    `SELECT (pg_current_wal_flush_lsn() - '0/0')::float8 AS own, ARRAY(
       SELECT (max(flush_lsn) - '0/0')::float8 FROM pg_stat_replication
       WHERE usename = $1 AND application_name = ANY($2) AND flush_lsn IS NOT NULL
       GROUP BY application_name ORDER BY 1 DESC) AS others`,
    [REPLICATION_ROLE, of],
  );
  return count === 0 ? own : (others[count - 1] ?? 0);
}
