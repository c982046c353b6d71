import { setTimeout as sleep } from "node:timers/promises";
import { type MetricSample, SAMPLE_INTERVAL_S, SAMPLES_KEPT } from "@howdah/contracts";
import type { Journal } from "../journal.ts";
import type { Statistics } from "./statistics.ts";

/** What the sampler needs of its node. */
export interface Sampled {
  id: string;
  /** Null while it is not the serving primary. */
  leadership(): { term: number; lagBytes: number | null } | null;
  /** Rejects while PostgreSQL takes no queries. */
  statistics(): Promise<Statistics>;
}

interface Reading extends Statistics {
  atMs: number;
}

/** However many ask, PostgreSQL is asked at most once in this time, and never twice at once. */
const FRESH_MS = 1000;
/** Those who ask get what there is after this. */
const PATIENCE_MS = 1000;

/** Keeps the series of a node's times as the primary. A standby does no work for it. */
export class Sampler {
  readonly #journal: Journal<MetricSample>;
  readonly #node: Sampled;
  #latest: { reading: Promise<Reading | null>; freshUntilMs: number } | null = null;
  /** Those behind the last two stored samples of this term, the newest first. */
  #bases: { term: number; readings: Reading[] } = { term: 0, readings: [] };

  constructor(journal: Journal<MetricSample>, node: Sampled) {
    this.#journal = journal;
    this.#node = node;
  }

  async record(): Promise<void> {
    const reading = this.#node.leadership() && (await this.#read());
    const sample = reading && this.#sampleOf(reading);
    if (!reading || !sample) return;
    this.#journal.add(sample);
    this.#bases.readings = [reading, ...this.#bases.readings.slice(0, 1)];
  }

  /** On the primary it ends with a sample of this moment, which is not kept. */
  async series(): Promise<MetricSample[]> {
    const reading = this.#node.leadership() && (await this.current());
    const now = reading && !this.#bases.readings.includes(reading) ? this.#sampleOf(reading) : null;
    const since = new Date(Date.now() - SAMPLES_KEPT * SAMPLE_INTERVAL_S * 1000).toISOString();
    return [...this.#journal.entries.filter(({ at }) => at >= since), ...(now ? [now] : [])];
  }

  /** Null when PostgreSQL does not answer in time. */
  current(): Promise<Reading | null> {
    return Promise.race([this.#read(), sleep(PATIENCE_MS, null, { ref: false })]);
  }

  #read(): Promise<Reading | null> {
    if (this.#latest && performance.now() < this.#latest.freshUntilMs) return this.#latest.reading;
    const reading = this.#node.statistics().then(
      (statistics) => ({ ...statistics, atMs: performance.now() }),
      () => null,
    );
    const latest = { reading, freshUntilMs: Number.POSITIVE_INFINITY };
    void reading.then((found) => {
      latest.freshUntilMs = found ? found.atMs + FRESH_MS : 0;
    });
    this.#latest = latest;
    return reading;
  }

  #sampleOf(reading: Reading): MetricSample | null {
    const leadership = this.#node.leadership();
    if (!leadership) return null;
    if (leadership.term !== this.#bases.term) this.#bases = { term: leadership.term, readings: [] };
    // PostgreSQL's counts arrive in bursts, so a rate over a short time would jump.
    const base = this.#bases.readings.find(({ atMs }) => reading.atMs - atMs >= (SAMPLE_INTERVAL_S * 1000) / 2);
    return {
      at: new Date(Date.now() - (performance.now() - reading.atMs)).toISOString(),
      node: this.#node.id,
      connections: reading.connections,
      max_connections: reading.max_connections,
      transactions_per_second: base ? rateBetween(base, reading) : null,
      size_bytes: reading.size_bytes,
      lag_bytes: leadership.lagBytes,
    };
  }
}

function rateBetween(earlier: Reading, later: Reading): number | null {
  const count = later.commits + later.rollbacks - earlier.commits - earlier.rollbacks;
  return count < 0 ? null : Math.round((count * 100_000) / (later.atMs - earlier.atMs)) / 100;
}
