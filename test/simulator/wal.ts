// A node's data, and what PostgreSQL's own tools make of it. Like them, these functions see timeline numbers only.
import type { History, Lineage } from "../../packages/info-webservice/src/election/index.ts";

/** Two nodes hold the same record when they hold the same object. An LSN is a count of records. */
export interface WalRecord {
  readonly timeline: number;
  readonly marker?: { readonly term: number; readonly voters: readonly string[] };
  /** A standby that starts here does not open for reads, as within a transaction of more than 64 subtransactions. */
  readonly overflowed?: boolean;
  /** A client was told that it has committed. */
  isAcknowledged?: boolean;
}

export interface Data {
  wal: WalRecord[];
  history: History;
  lineage: Lineage;
  /** It was last run as a primary, so its next start ends with a checkpoint of its own. */
  wasPrimary: boolean;
  /** After a rewind, PostgreSQL neither opens nor can be promoted until its WAL has reached this LSN. */
  consistentAt?: number;
}

export function firstData(voters: readonly string[]): Data {
  const wal = [{ timeline: 1, marker: { term: 0, voters } }];
  return { wal, history: { timeline: 1, ancestors: [] }, lineage: [{ timeline: 1, term: 0 }], wasPrimary: true };
}

export function copyOf(data: Data): Data {
  return { ...data, wal: [...data.wal], wasPrimary: false };
}

export function isConsistent({ wal, consistentAt = 0 }: Data): boolean {
  return wal.length >= consistentAt;
}

export function lastMarker({ wal }: Data): NonNullable<WalRecord["marker"]> {
  return wal.findLast(({ marker }) => marker)?.marker ?? { term: 0, voters: [] };
}

export function append(data: Data, content: Omit<WalRecord, "timeline"> = {}): WalRecord {
  const record = { ...content, timeline: data.history.timeline };
  data.wal.push(record);
  return record;
}

/** A promotion forks from the newest timeline known, whether or not the WAL has reached it. */
export function forkedHistory({ wal, history: { timeline, ancestors } }: Data): History {
  return { timeline: timeline + 1, ancestors: [...ancestors, { timeline, endLsn: wal.length }] };
}

export function canStream(own: Data, source: Data): boolean {
  if (own.history.timeline === source.history.timeline) return own.wal.length <= source.wal.length;
  const fork = source.history.ancestors.find(({ timeline }) => timeline === own.history.timeline);
  return fork !== undefined && own.wal.length <= fork.endLsn;
}

/** Where pg_rewind believes that two histories part: the end of the last timeline with the same number and start. */
export function apparentFork(own: Data, source: Data): number {
  const spans = ({ history, wal }: Data) => [...history.ancestors, { timeline: history.timeline, endLsn: wal.length }];
  const [ours, theirs] = [spans(own), spans(source)];
  let fork = 0;
  for (const [index, span] of ours.entries()) {
    const other = theirs[index];
    if (other?.timeline !== span.timeline) break;
    fork = Math.min(span.endLsn, other.endLsn, own.wal.length, source.wal.length);
    if (span.endLsn !== other.endLsn) break;
  }
  return fork;
}

/** Records are only ever copied in order, so the last one speaks for all before it. */
export function sharePrefix(a: Data, b: Data, length: number): boolean {
  return length === 0 || a.wal[length - 1] === b.wal[length - 1];
}
