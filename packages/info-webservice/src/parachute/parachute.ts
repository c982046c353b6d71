// Stops apps' writes before the disk is full. The election never hears of it, so nothing fails over.
import {
  type AgentConfig,
  type DiskStatus,
  describeError,
  formatBytes,
  type RemovedOrphans,
  reserveOf,
} from "@howdah/contracts";
import { SerialQueue } from "@howdah/host";
import { removeRole } from "../apps/remove-role.ts";
import type { Conditions } from "../conditions.ts";
import type { Server } from "../postgres/server.ts";
import { inOwnDatabase, type Session } from "../postgres/session.ts";
import { FENCE_ROLES, lowerFence, raiseFence } from "./fence.ts";
import {
  endOpenTransactions,
  forgetCause,
  hasImpostors,
  type Reading,
  renameImpostors,
  resetStoredDefaults,
  storeCause,
  takeReading,
} from "./guard-state.ts";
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
import { Orphans } from "./orphans.ts";
import { VolumeGauge } from "./volume.ts";
import { WalTrimmer } from "./wal-trimmer.ts";

/** What the parachute needs of its node. */
export interface Guarded {
  config(): AgentConfig;
  /** Null while it is not the serving primary. */
  primary(): Server | null;
  lsn(): number | null;
  record(text: string): void;
  conditions: Conditions;
  /** Called once sessions obey a change. Returns once poolers do. */
  tellPoolers(): Promise<void>;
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
  readonly #queue = new SerialQueue();
  #timer: NodeJS.Timeout | undefined;
  #noticed: Server | null = null;
  #volume: Volume | null = null;
  #latest: Measurement | null = null;
  /** The server on which it is fully open, and the least that the database has held there since. */
  #opened: { server: Server; leastBytes: number } | null = null;
  /** What held before a change that sessions may not obey yet, as when it could not be written. */
  #outgoing: { server: Server; cause: Cause | null } | null = null;
  /** The server on which the last lifting has given every right back. */
  #tidied: Server | null = null;
  #orphans: Orphans | null = null;
  #trimmer = new WalTrimmer();
  #failure = "";
  #isClosed = false;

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
    if (this.#node.primary() && this.#latest?.usage.limitBytes !== this.#limitBytes()) await this.#look();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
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

  /** For a decision that an old reading could get wrong. */
  async measureNow(server: Server): Promise<DiskStatus> {
    if (this.#latest?.server === server) this.#latest.dueAtMs = 0;
    await this.#look();
    return this.status();
  }

  async removeOrphans(server: Server): Promise<RemovedOrphans> {
    const outcome = await this.#orphansOn(server).remove();
    this.#warnOfOrphans();
    if (outcome.removed_bytes > 0)
      this.#node.record(`Removed ${formatBytes(outcome.removed_bytes)} of orphaned files.`);
    return outcome;
  }

  get volumeFreeBytes(): number | null {
    return this.#volume?.freeBytes ?? null;
  }

  #obeyedOn(server: Server): Cause | null {
    return this.#outgoing?.server === server ? this.#outgoing.cause : server.part.parachute;
  }

  #orphansOn(server: Server): Orphans {
    if (this.#orphans?.server !== server) this.#orphans = new Orphans(server);
    return this.#orphans;
  }

  #warnOfOrphans(): void {
    const warning = this.#orphans?.server === this.#node.primary() ? this.#orphans.warning : null;
    this.#node.conditions.set("orphaned-files", "warning", warning);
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
    if (!this.#isClosed) this.#timer = setTimeout(() => void this.#look(), delayMs);
  }

  #look(): Promise<void> {
    return this.#queue.run("look", async () => {
      const server = this.#node.primary();
      const delayMs = await this.#inspect(server).catch((error: unknown) => {
        if (!server) return SLOWEST_LOOK_MS;
        this.#noteFailure(error);
        return 2 * QUICKEST_LOOK_MS;
      });
      this.#warnOfOrphans();
      this.#lookIn(server === this.#node.primary() ? delayMs : QUICKEST_LOOK_MS);
    });
  }

  #noteFailure(error: unknown): void {
    const failure = `The parachute cannot do its work, and tries again: ${describeError(error)}`;
    if (failure !== this.#failure && this.#node.primary()) this.#node.record(failure);
    this.#failure = failure;
  }

  /** Gives the time until the next look. A look at a quiet node with room costs one system call. */
  async #inspect(server: Server | null): Promise<number> {
    const volume = await this.#gauge.read(this.#node.config());
    this.#volume = volume;
    if (!server) return SLOWEST_LOOK_MS;
    const startedAtMs = performance.now();
    if (this.#needsMeasuring(server, volume)) {
      // Not the agent's open session, on which a slow answer would look like a stall.
      const session = await server.connect().catch(async (error: unknown) => {
        // Apps can take every slot of the lock table, which a login needs. A reload needs none.
        if (isNearlyFull(volume) && server.part.parachute === null) await this.#apply(server, "volume");
        throw error;
      });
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
    if (server.part.parachute || this.#obeyedOn(server) || this.#tidied !== server) return true;
    const hasChanged = latest.lsn !== this.#node.lsn() || latest.usage.limitBytes !== this.#limitBytes();
    return hasChanged || performance.now() >= latest.dueAtMs;
  }

  async #measureAndAct(server: Server, session: Session, volume: Volume): Promise<void> {
    const [lsn, limitBytes] = [this.#node.lsn(), this.#limitBytes()];
    await this.#orphansOn(server)
      .refresh()
      .catch((error: unknown) => this.#noteFailure(error));
    await this.#renameImpostors(server, session).catch((error: unknown) => this.#noteFailure(error));
    const reading = await this.#read(server, session);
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
      const isOpen = held !== null || this.#opened?.server === server;
      try {
        if (isOpen || this.#tidied !== server) await this.#tidy(server, session, reading);
      } finally {
        // Apps may write again even if a right cannot be given back yet. The next look goes on with that.
        if (isOpen) await this.#lift(server);
      }
      return;
    }
    const isObeyed = cause === server.part.parachute && cause === this.#obeyedOn(server);
    const opened = cause === reading.cause && isObeyed && this.#opened?.server === server ? this.#opened : null;
    if (!opened) await this.#open(server, session, cause, usage, reading.cause !== null);
    if (cause === "volume" && !this.#gauge.isFilling) this.#trimmer.trim(server, volume);
    if (reading.overruled) await this.#resetDefaults(server, session).catch((error) => this.#noteFailure(error));
    if (opened && !reading.compacting) await this.#stopGrowth(opened, session, usedBytes);
  }

  async #renameImpostors(server: Server, watcher: Session): Promise<void> {
    if (!(await hasImpostors(watcher))) return;
    await inOwnDatabase(server, (session) => renameImpostors(session, watcher));
    this.#node.record("An app had given a role a name that the parachute needs. Its name now begins with renamed_.");
  }

  async #read(server: Server, session: Session): Promise<Reading & { usedBytes: number }> {
    const reading = await takeReading(session);
    return { ...reading, usedBytes: Math.max(reading.sizeBytes - this.#orphansOn(server).bytes, 0) };
  }

  async #open(server: Server, session: Session, cause: Cause, usage: Usage, isStored: boolean): Promise<void> {
    const isNew = this.#obeyedOn(server) === null || !isStored;
    await this.#apply(server, cause);
    if (isNew) await endOpenTransactions(session);
    await storeCause(session, cause);
    const { usedBytes } = await this.#read(server, session);
    this.#opened = { server, leastBytes: usedBytes };
    this.#trimmer = new WalTrimmer();
    this.#node.record(explain(cause, usage, false));
  }

  /** Where the manifest makes transactions read-only, a stored "off" is what lets the app write at other times. */
  async #resetDefaults(server: Server, watcher: Session): Promise<void> {
    if ("default_transaction_read_only" in server.config.properties.postgresql.config) return;
    await inOwnDatabase(server, (session) => resetStoredDefaults(session, watcher));
    this.#node.record("Apps had stored default_transaction_read_only = off. It was reset, and their sessions ended.");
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

  /** An app's policy or open transaction can keep the role from being dropped. Without its comment it means nothing. */
  async #tidy(server: Server, session: Session, { hasRole }: Reading): Promise<void> {
    this.#tidied = null;
    if (hasRole) {
      await forgetCause(session);
      await lowerFence(server, session);
      for (const role of await session.names(FENCE_ROLES)) {
        const remark = await removeRole(server, role);
        if (remark) this.#node.record(remark);
      }
    }
    this.#tidied = server;
  }

  async #lift(server: Server): Promise<void> {
    await this.#apply(server, null);
    this.#opened = null;
    this.#node.record("There is room again. The parachute has lifted, and apps may write.");
  }

  async #apply(server: Server, cause: Cause | null): Promise<void> {
    this.#outgoing = { server, cause: this.#obeyedOn(server) };
    await server.change({ parachute: cause });
    await server.awaitSettings();
    this.#outgoing = null;
    await this.#node.tellPoolers();
  }
}
