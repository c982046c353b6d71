// Stops apps' writes before the disk is full. The election never hears of it, so nothing fails over.
import { type AgentConfig, type DiskStatus, describeError, formatBytes, reserveOf } from "@howdah/contracts";
import { Turns } from "@howdah/host";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import { endOpenTransactions, forgetCause, raiseFence, storeCause, takeReading } from "./cord.ts";
import {
  type Cause,
  explain,
  isNearlyFull,
  judge,
  limitOf,
  MIB,
  QUICKEST_LOOK_MS,
  timeToFillMs,
  type Usage,
  type Volume,
} from "./judge.ts";
import { VolumeGauge } from "./volume.ts";
import { WalTrimmer } from "./wal-trimmer.ts";

/** What the parachute needs of its node. */
export interface Guarded {
  config(): AgentConfig;
  /** Null while it is not the serving primary. */
  primary(): Server | null;
  lsn(): number | null;
  record(text: string): void;
}

interface Measurement {
  server: Server;
  usage: Usage;
  fenced: boolean;
  lsn: number | null;
  /** Unlogged and temporary tables grow without WAL, so a quiet database is measured too. */
  dueAtMs: number;
}

const SLOWEST_LOOK_MS = 10_000;
const SLOWEST_MEASURE_MS = 120_000;
/** Sizing a database of very many files takes at most this share of the time. */
const MEASURING_SHARE = 0.1;
/** Statistics and free-space maps grow a little without any app's doing. */
const TOLERATED_GROWTH_BYTES = MIB;

export class Parachute {
  readonly #node: Guarded;
  readonly #gauge = new VolumeGauge();
  readonly #turns = new Turns();
  #timer: NodeJS.Timeout | undefined;
  #noticed: Server | null = null;
  #volume: Volume | null = null;
  #latest: Measurement | null = null;
  /** The server on which it is fully open, and the least that the database has held there since. */
  #opened: { server: Server; leastBytes: number } | null = null;
  /** What held before a change that sessions may not obey yet, as when it could not be written. */
  #outgoing: { server: Server; cause: Cause | null } | null = null;
  #trimmer = new WalTrimmer();
  #failure = "";

  constructor(node: Guarded) {
    this.#node = node;
  }

  /** Call it at the start and at each change. A new primary looks soon, but not while apps wait for it. */
  notice(): void {
    const server = this.#node.primary();
    if (this.#timer && server === this.#noticed) return;
    this.#noticed = server;
    this.#lookIn(QUICKEST_LOOK_MS);
  }

  /** Returns once a changed limit is in effect. */
  async reconfigured(): Promise<void> {
    if (this.#latest && this.#latest.usage.limitBytes !== this.#limitBytes()) await this.#look();
  }

  status(): DiskStatus {
    const { disk_size_mb } = this.#node.config().properties["postgresql-info-webservice"].parachute;
    const server = this.#node.primary();
    const latest = this.#latest?.server === server ? this.#latest : null;
    const cause = server && this.#obeyedOn(server);
    return {
      used_bytes: latest?.usage.usedBytes ?? null,
      size_bytes: disk_size_mb && disk_size_mb * MIB,
      limit_bytes: this.#limitBytes(),
      parachute: cause,
      problem: cause ? explain(cause, latest?.usage ?? null, latest?.fenced ?? false) : this.#volumeProblem(),
    };
  }

  get volumeFreeBytes(): number | null {
    return this.#volume?.freeBytes ?? null;
  }

  #obeyedOn(server: Server): Cause | null {
    return this.#outgoing?.server === server ? this.#outgoing.cause : server.part.parachute;
  }

  #volumeProblem(): string | null {
    if (!this.#volume || !isNearlyFull(this.#volume)) return null;
    const free = formatBytes(this.#volume.freeBytes);
    return `The volume of ${this.#node.config().node_id} is nearly full, with ${free} free.`;
  }

  #limitBytes(): number | null {
    return limitOf(this.#node.config().properties["postgresql-info-webservice"].parachute);
  }

  #lookIn(delayMs: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => void this.#look(), delayMs);
  }

  #look(): Promise<void> {
    return this.#turns.take("look", async () => {
      const server = this.#node.primary();
      const delayMs = await this.#inspect(server).catch((error: unknown) => {
        if (!server) return SLOWEST_LOOK_MS;
        const failure = `The parachute cannot do its work, and tries again: ${describeError(error)}`;
        if (failure !== this.#failure && this.#node.primary()) this.#node.record(failure);
        this.#failure = failure;
        return 2 * QUICKEST_LOOK_MS;
      });
      this.#lookIn(server === this.#node.primary() ? delayMs : QUICKEST_LOOK_MS);
    });
  }

  /** Gives the time until the next look. A look at a quiet node with room costs one system call. */
  async #inspect(server: Server | null): Promise<number> {
    const volume = await this.#gauge.read(this.#node.config());
    this.#volume = volume;
    if (!server) return SLOWEST_LOOK_MS;
    const startedAtMs = performance.now();
    if (this.#needsMeasuring(server, volume)) {
      // Not the standing session, on which a slow answer would look like a stall.
      const session = await server.connect();
      await this.#measureAndAct(server, session, volume).finally(() => session.close());
    }
    const nowMs = performance.now();
    const untilDueMs = (this.#latest?.dueAtMs ?? 0) - nowMs;
    const soonestMs = Math.min(timeToFillMs(volume.freeBytes - reserveOf(volume)), untilDueMs);
    const restMs = (nowMs - startedAtMs) / MEASURING_SHARE;
    return Math.min(Math.max(soonestMs, restMs, QUICKEST_LOOK_MS), SLOWEST_LOOK_MS);
  }

  #needsMeasuring(server: Server, volume: Volume): boolean {
    const latest = this.#latest;
    if (latest?.server !== server || isNearlyFull(volume)) return true;
    if (server.part.parachute || this.#obeyedOn(server)) return true;
    const hasChanged = latest.lsn !== this.#node.lsn() || latest.usage.limitBytes !== this.#limitBytes();
    return hasChanged || performance.now() >= latest.dueAtMs;
  }

  async #measureAndAct(server: Server, session: Session, volume: Volume): Promise<void> {
    const [lsn, limitBytes] = [this.#node.lsn(), this.#limitBytes()];
    const reading = await takeReading(session, server.config.properties.postgresql.database);
    const { usedBytes, fenced } = reading;
    const usage = { usedBytes, limitBytes, volume };
    const held = server.part.parachute ?? this.#obeyedOn(server) ?? reading.cause;
    // Whoever has raised the limit above the data expects to write again.
    const hasNewLimit =
      held === "plan" && this.#latest?.server === server && this.#latest.usage.limitBytes !== limitBytes;
    const cause = judge(usage, hasNewLimit ? null : held);
    const roomBytes = cause || held ? 0 : (limitBytes ?? Number.POSITIVE_INFINITY) - usedBytes;
    const dueAtMs = performance.now() + Math.min(timeToFillMs(roomBytes), SLOWEST_MEASURE_MS);
    this.#latest = { server, usage, fenced, lsn, dueAtMs };

    if (cause === null) {
      if (held || this.#opened?.server === server) await this.#lift(server, reading.cause !== null);
      return;
    }
    const isObeyed = cause === server.part.parachute && cause === this.#obeyedOn(server);
    if (cause !== reading.cause || !isObeyed || this.#opened?.server !== server) {
      await this.#open(server, session, cause, usage);
    } else if (!reading.compacting) {
      await this.#stopGrowth(this.#opened, session, usedBytes);
    }
    if (cause === "volume" && !this.#gauge.isFilling) this.#trimmer.trim(server, volume);
  }

  async #open(server: Server, session: Session, cause: Cause, usage: Usage): Promise<void> {
    const isNew = this.#obeyedOn(server) === null;
    await this.#apply(server, cause);
    if (isNew) await endOpenTransactions(session);
    await storeCause(session, cause);
    const { usedBytes } = await takeReading(session, server.config.properties.postgresql.database);
    this.#opened = { server, leastBytes: usedBytes };
    this.#trimmer = new WalTrimmer();
    this.#node.record(explain(cause, usage, false));
  }

  async #stopGrowth(
    opened: { server: Server; leastBytes: number },
    session: Session,
    usedBytes: number,
  ): Promise<void> {
    opened.leastBytes = Math.min(opened.leastBytes, usedBytes);
    if (usedBytes - opened.leastBytes <= TOLERATED_GROWTH_BYTES) return;
    await raiseFence(opened.server, session);
    opened.leastBytes = usedBytes;
    if (!this.#latest?.fenced)
      this.#node.record("The database grows under the parachute. Withdrawing INSERT from apps.");
  }

  async #lift(server: Server, isStored: boolean): Promise<void> {
    if (isStored) await forgetCause(server);
    await this.#apply(server, null);
    this.#opened = null;
    this.#node.record("There is room again. The parachute has lifted, and apps may write.");
  }

  async #apply(server: Server, cause: Cause | null): Promise<void> {
    this.#outgoing = { server, cause: this.#obeyedOn(server) };
    await server.change({ parachute: cause });
    await server.settle();
    this.#outgoing = null;
  }
}
