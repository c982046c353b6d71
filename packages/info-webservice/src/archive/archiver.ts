// Decides when to archive and in which role, keeps failing archiving from filling the disk, and says how it stands.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { type ArchivingStatus, describeError, HowdahError, type RepositoryUpdate } from "@howdah/contracts";
import { SEGMENT_BYTES, SerialQueue, segmentAt } from "@howdah/host";
import * as z from "zod";
import type { AgentView } from "../agent-view.ts";
import { streamsClosed, termOf } from "../election/index.ts";
import type { Server } from "../postgres/server.ts";
import { PrimaryArchiving, storedByMajority } from "./primary.ts";
import { RepositorySettings } from "./repository-settings.ts";
import { archivesContinuously, noRepository } from "./settings.ts";
import { Spool, segmentsAmong } from "./spool.ts";
import { followArchive, type Progress } from "./standby.ts";
import { describeArchiving } from "./status.ts";

type ArchivingAgent = Pick<AgentView, "state" | "node" | "serves" | "record">;

const IDLE_LOOK_MS = 15_000;
const LONGEST_PAUSE_MS = 15_000;
const HURRIED_LOOK_MS = 25;
/** A round uploads a few segments at most. */
const SLOW_ROUND_MS = 60_000;
const FAILURES_TO_GIVE_UP = 3;

/** What lasts as long as one run of PostgreSQL with one repository. */
interface Run {
  server: Server;
  spool: Spool;
  ended: AbortController;
  primary: PrimaryArchiving | null;
}

export interface Duty {
  server: Server;
  spool: Spool;
  primary: PrimaryArchiving;
  /** Aborts when PostgreSQL stops, or the repository changes. */
  signal: AbortSignal;
}

export class Archiver {
  readonly #agent: ArchivingAgent;
  readonly #queue = new SerialQueue();
  readonly #settings = new RepositorySettings();
  #run: Run | null = null;
  #last = { atMs: Number.NEGATIVE_INFINITY, seen: "", pauseMs: 0 };
  #busySinceMs: number | null = null;
  #waiting = 0;
  #failure: { cause: string; count: number } | null = null;
  #droppedThrough: number | null = null;
  #backups = 0;

  constructor(agent: ArchivingAgent) {
    this.#agent = agent;
  }

  /** Called at each look at PostgreSQL, so that it needs no timer, and costs nothing while nothing is written. */
  nudge(): void {
    const { state, node } = this.#agent;
    const { config } = node;
    if (!config.properties.postgresql.backup) return;
    if (this.#run && !isDeepStrictEqual(this.#run.spool.backrest.location, this.#settings.location(config))) {
      // New settings wait neither for a call to the former repository, nor for the pause after its failure.
      this.#currentRun();
      this.#last = { ...this.#last, seen: "" };
    }
    if (this.#busySinceMs !== null) return;
    const seen = `${state.postgres?.observation?.lsn} ${this.#agent.serves()} ${config.digest}`;
    const sinceMs = performance.now() - this.#last.atMs;
    const isDue = seen !== this.#last.seen || this.#waiting > 0 || this.#failure !== null || sinceMs > IDLE_LOOK_MS;
    if (!isDue || sinceMs < this.#last.pauseMs) return;
    this.#last.seen = seen;
    this.#round().catch(() => {});
  }

  status(): ArchivingStatus | null {
    const { config } = this.#agent.node;
    if (!config.properties.postgresql.backup) return null;
    const isSlow = performance.now() - (this.#busySinceMs ?? performance.now()) > SLOW_ROUND_MS;
    return describeArchiving(config, {
      failure: this.#failure?.cause ?? (isSlow ? "The repository is slow, or does not answer." : null),
      waitingSegments: this.#waiting,
      droppedThrough: this.#droppedThrough,
      era: this.#run?.primary?.era ?? null,
    });
  }

  progress(): Progress | null {
    return this.#run?.primary?.progress ?? null;
  }

  async useRepository(update: RepositoryUpdate): Promise<void> {
    await this.#queue.run("settings", () => this.#settings.update(this.#agent.node.config, update));
    // A round that waits for the former repository ends with its run.
    this.#currentRun();
    this.#round().catch(() => {});
  }

  /** Returns once all that was committed before the call is in the archive. */
  async flush(): Promise<void> {
    const { server, primary, signal } = this.#duty();
    if (!archivesContinuously(server.config)) return;
    const session = await server.session();
    // Recovery stops at the first commit after its target, so it needs one.
    const commit = "SELECT (extract(epoch FROM now()) * 1000)::float8 AS ms, pg_current_xact_id()::text";
    const { ms } = await session.row(z.object({ ms: z.number() }), commit);
    const { lsn } = await session.row(z.object({ lsn: z.number() }), "SELECT (pg_switch_wal() - '0/0')::float8 AS lsn");
    await this.#round();
    while ((primary.era?.through ?? -1) < segmentAt(lsn - 1)) {
      await sleep(HURRIED_LOOK_MS, null, { signal });
      if (!archivesContinuously(this.#duty().server.config)) return;
      await this.#round();
    }
    await this.inTurn(() => primary.changeEra({ untilMs: Math.max(primary.era?.untilMs ?? 0, Math.floor(ms)) }));
  }

  /** Archives without delay while `work` runs, even if archiving is off. Its signal aborts when that keeps failing. */
  async hurried<T>(work: (duty: Duty) => Promise<T>): Promise<T> {
    const duty = this.#duty();
    const over = new AbortController();
    const keepUp = async (): Promise<void> => {
      for (;;) {
        await sleep(this.#failure ? 1000 : 4 * HURRIED_LOOK_MS, null, { signal: over.signal });
        duty.signal.throwIfAborted();
        this.#duty();
        await this.#round().catch((error: unknown) => {
          if ((this.#failure?.count ?? 0) >= FAILURES_TO_GIVE_UP) throw error;
        });
      }
    };
    this.#backups++;
    try {
      await this.inTurn(async () => duty.primary.forget());
      await this.#round();
      keepUp().catch((error: unknown) => over.abort(error));
      return await work({ ...duty, signal: over.signal });
    } catch (error) {
      // Whatever failed may have failed because this node was deposed. Then another one can do it.
      duty.signal.throwIfAborted();
      this.#duty();
      throw error;
    } finally {
      this.#backups--;
      over.abort();
    }
  }

  /** For whatever changes the eras. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.#queue.run("round", work);
  }

  #round(): Promise<void> {
    return this.inTurn(async () => {
      const run = this.#currentRun();
      if (!run) return;
      try {
        do this.#busySinceMs = performance.now();
        while (await this.#archive(run));
        if (this.#failure) this.#agent.record("Archiving works again.");
        this.#failure = null;
      } catch (error) {
        run.ended.signal.throwIfAborted();
        run.primary?.forget();
        if (!this.#failure) this.#agent.record(`Archiving fails: ${describeError(error)}`);
        this.#failure = { cause: describeError(error), count: (this.#failure?.count ?? 0) + 1 };
        throw error;
      } finally {
        this.#busySinceMs = null;
        // A standby's question costs both ends a handshake.
        const pauses = this.#failure?.count ?? (run.primary ? 0 : Math.min(this.#waiting, 5));
        this.#last = { ...this.#last, atMs: performance.now(), pauseMs: Math.min(pauses * 1000, LONGEST_PAUSE_MS) };
      }
    });
  }

  /** Says whether there is more to do at once. */
  async #archive(run: Run): Promise<boolean> {
    const { server, spool } = run;
    const { state, node } = this.#agent;
    const continuous = archivesContinuously(node.config);
    if (!continuous && this.#backups === 0) {
      await spool.release(await spool.waiting());
      this.#waiting = 0;
      return false;
    }
    const waiting = await this.#keepWithinLimit(spool);
    // A first deploy needs the CPU, and data on trial may yet be thrown away.
    if (node.config.bootstrap_node_id !== null || node.config.on_trial) return false;
    const primary = this.#primaryOf(run);
    const { upstream } = server.part;
    let hasMore = false;
    await primary?.forgetUnlessReachable();
    if (primary) hasMore = await primary.upload(() => storedByMajority(server), waiting, continuous);
    else if (upstream && waiting.length > 0 && state.postgres?.observation?.markerTerm === upstream.term) {
      await followArchive(node.config, spool, upstream, waiting);
    }
    if (waiting.length > 0) this.#waiting = (await spool.waiting()).length;
    return hasMore;
  }

  /** Gives up the oldest segments rather than the disk. */
  async #keepWithinLimit(spool: Spool): Promise<string[]> {
    const { max_pending_mb } = this.#agent.node.config.properties["postgresql-info-webservice"].archiving;
    const waiting = await spool.waiting();
    const segments = segmentsAmong(waiting);
    const excess = segments.slice(0, -Math.floor((max_pending_mb * 2 ** 20) / SEGMENT_BYTES));
    const newest = excess.at(-1);
    this.#waiting = waiting.length;
    if (!newest) return waiting;
    if (!this.status()?.needs_backup)
      this.#agent.record(`Dropping WAL: over ${max_pending_mb} MB wait to be archived.`);
    if (this.#agent.state.role.kind === "leader") this.#droppedThrough = newest.number;
    // PostgreSQL goes by name and takes history files first, so whatever is no segment would hold up the rest.
    const kept = new Set(segments.slice(excess.length).map(({ name }) => name));
    await spool.release(waiting.filter((name) => !kept.has(name)));
    this.#waiting = kept.size;
    return [...kept];
  }

  #duty(): Duty {
    const run = this.#currentRun();
    const { bootstrap_node_id, on_trial, properties } = this.#agent.node.config;
    if (!properties.postgresql.backup) throw noRepository();
    const primary = run && bootstrap_node_id === null && !on_trial ? this.#primaryOf(run) : null;
    if (run && primary) return { server: run.server, spool: run.spool, primary, signal: run.ended.signal };
    throw notPrimary();
  }

  /** A run of PostgreSQL is the primary in one term at most. */
  #primaryOf(run: Run): PrimaryArchiving | null {
    const { state } = this.#agent;
    const { role, lineage } = state;
    if (!this.#agent.serves() || role.kind !== "leader" || !role.history || !lineage) return null;
    const primaryTerm = { history: role.history, lineage, term: termOf(state), sinceMs: Date.now() };
    run.primary ??= new PrimaryArchiving(run.spool, primaryTerm);
    return run.primary;
  }

  #currentRun(): Run | null {
    const { node, state } = this.#agent;
    const { server, config } = node;
    const backup = this.#settings.location(config);
    if (this.#run?.server === server && isDeepStrictEqual(this.#run.spool.backrest.location, backup)) return this.#run;
    this.#run?.ended.abort(notPrimary());
    this.#run = null;
    // A standby that stays closed to reads collects WAL all the same, and is held to the same limit.
    const isUp = state.postgres?.observation?.open || streamsClosed(state, performance.now());
    if (!server || !backup || !isUp) return null;
    const ended = new AbortController();
    void server.postmaster.exited.then(() => ended.abort(notPrimary()));
    this.#failure = null;
    this.#last = { ...this.#last, pauseMs: 0 };
    this.#droppedThrough = null;
    this.#run = { server, spool: new Spool(config, ended.signal, backup), ended, primary: null };
    return this.#run;
  }
}

function notPrimary(): HowdahError {
  return new HowdahError("unavailable", "NotPrimary", "This node is not a serving primary.");
}
