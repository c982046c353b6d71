// A running PostgreSQL: streaming, slots and quorum commit. It goes on by itself, whatever its agent is doing.

import type { Observation } from "../../packages/info-webservice/src/election/index.ts";
import { commitQuorum } from "../../packages/quorum/src/index.ts";
import { Violation } from "./checker.ts";
import type { Machine } from "./machine.ts";
import { append, canStream, type Data, isConsistent, lastMarker, sharePrefix, type WalRecord } from "./wal.ts";

/** A stream that has carried nothing for this long is dropped by both ends. */
const STREAM_TIMEOUT_MS = 2500;

export class Postgres {
  readonly machine: Machine;
  readonly data: Data;
  /** It has had the time to start. */
  started = false;
  hasFollowed = false;
  writable = false;
  admitsApps = false;
  /** On a primary: what it writes keeps a restarted standby closed. */
  overflowed = false;
  voters: readonly string[] = [];
  upstream: { id: string; term: number } | null = null;
  slots = { term: 0, holders: [] as string[] };
  /** The LSNs of commits whose clients wait. */
  waiting: number[] = [];
  readonly #standbys = new Map<string, { flushLsn: number; atMs: number }>();
  #opened = false;
  #streamedAtMs = Number.NEGATIVE_INFINITY;

  constructor(machine: Machine, data: Data) {
    this.machine = machine;
    this.data = data;
  }

  get open(): boolean {
    const isReadable = isConsistent(this.data) && !this.data.wal.at(-1)?.overflowed;
    this.#opened ||= this.writable || (this.started && isReadable);
    return this.#opened;
  }

  append(content: Pick<WalRecord, "marker"> = {}): void {
    append(this.data, { ...content, overflowed: this.overflowed });
  }

  setUpstream(upstream: Postgres["upstream"]): void {
    this.hasFollowed ||= upstream !== null;
    this.upstream = upstream;
    this.#streamedAtMs = Number.NEGATIVE_INFINITY;
  }

  write(): void {
    if (!this.writable || !this.admitsApps) return;
    this.append();
    this.waiting.push(this.data.wal.length);
    this.#release();
  }

  /** The primary whose slot this standby would get WAL from, if the network let it. */
  source(): Postgres | null {
    const source = this.upstream && !this.writable && this.machine.cluster.machines.get(this.upstream.id)?.postgres;
    const hasSlot =
      source && source.slots.term === this.upstream?.term && source.slots.holders.includes(this.machine.id);
    return hasSlot && canStream(this.data, source.data) ? source : null;
  }

  /** Receives some of what is new, then says how far it has flushed. */
  stream(): void {
    const { id, cluster } = this.machine;
    const { world } = cluster;
    const source = this.source();
    if (!source?.machine.reaches(id)) return;
    const { wal } = this.data;
    if (!sharePrefix(this.data, source.data, wal.length)) {
      throw new Violation("spliced-wal", `${id} streams from ${source.machine.id}, from which it has diverged`);
    }
    this.data.history = source.data.history;
    const upTo = world.random.chance(0.7) ? source.data.wal.length : wal.length + 1;
    wal.push(...source.data.wal.slice(wal.length, upTo));
    this.#streamedAtMs = world.nowMs;
    if (!this.machine.reaches(source.machine.id)) return;
    source.#standbys.set(id, { flushLsn: wal.length, atMs: world.nowMs });
    source.#release();
  }

  /** Whether enough standbys are set to take this node's WAL for a new commit to succeed. */
  canCommit(): boolean {
    const { count, of } = commitQuorum(this.machine.id, this.voters);
    const { machines } = this.machine.cluster;
    return this.writable && of.filter((id) => machines.get(id)?.postgres?.source() === this).length >= count;
  }

  observe(): Observation {
    const { term, voters } = lastMarker(this.data);
    const isLive = (atMs: number) => this.machine.cluster.world.nowMs - atMs < STREAM_TIMEOUT_MS;
    return {
      open: this.open,
      lsn: this.data.wal.length,
      streaming: isLive(this.#streamedAtMs) && this.source() !== null,
      replayPaused: false,
      markerTerm: this.open ? term : null,
      voters: this.open ? voters : [],
      standbys: [...this.#standbys]
        .filter(([, { atMs }]) => isLive(atMs))
        .map(([id, { flushLsn }]) => ({ id, flushLsn, replayLsn: flushLsn })),
      slots: this.slots.holders,
    };
  }

  #release(): void {
    const { id, cluster } = this.machine;
    const { count, of } = commitQuorum(id, this.voters);
    const isStored = (lsn: number) =>
      of.filter((each) => (this.#standbys.get(each)?.flushLsn ?? 0) >= lsn).length >= count;
    for (const lsn of this.waiting.filter(isStored)) {
      this.data.wal[lsn - 1].isAcknowledged = true;
      if (cluster.vouchesFor(this.slots.term))
        cluster.checker.acknowledge(id, this.data, lsn, cluster.newestOpened?.data ?? this.data);
    }
    this.waiting = this.waiting.filter((lsn) => !isStored(lsn));
  }
}
