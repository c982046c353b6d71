// One primary's work on one import. Each attempt reads the record and goes on from its phase, so a failure that passes, a
// restart and a failover are all the same to it.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode, HowdahError, hasImportEnded, type ImportPhase, type ImportSource } from "@howdah/contracts";
import { SerialQueue } from "@howdah/host";
import type { AgentView } from "../agent-view.ts";
import type { Parachute } from "../parachute/parachute.ts";
import type { Server } from "../postgres/server.ts";
import { analyzeTables, openToApps, refreshViews } from "./finish.ts";
import { copySource } from "./first-copy.ts";
import { follow, type PendingCutover } from "./follower.ts";
import { describeTrouble, type ImportJob, isPassing } from "./job.ts";
import { cleanSource } from "./publication.ts";
import { type ImportRecord, idleProgress, loadRecord, saveRecord } from "./record.ts";
import { emptyDatabase, liftGuard, removeGuard } from "./target.ts";

export type ImportingAgent = Pick<AgentView, "serves" | "record"> & { parachute: Pick<Parachute, "status"> };

/** Each begins the copy anew. Following is tried for ever, since it loses nothing by waiting. */
const MOST_COPY_ATTEMPTS = 5;
const PAUSE_MS = { first: 200, longest: 5000 };
const DISK_LOOK_MS = 500;
const CLEANING_MS = 30_000;
const INSUFFICIENT_PRIVILEGE = "42501";

const FIRST_COPY: ImportPhase[] = ["checking", "schema", "copying", "indexing"];
export const FOLLOWING: ImportPhase[] = ["catching-up", "comparing", "following"];

export class ImportRun {
  readonly server: Server;
  readonly live = idleProgress();
  /** It never rejects. */
  readonly ended: Promise<void>;
  record: ImportRecord;
  /** For the next attempt. */
  source: ImportSource;
  /** The guard is lifted. */
  isOpen = false;
  readonly cutover: PendingCutover = { request: null };
  readonly #agent: ImportingAgent;
  readonly #stop = new AbortController();
  readonly #saves = new SerialQueue();
  /** Removing the guard may take many attempts, and this need not be done in each. */
  #isRefreshed = false;

  constructor(agent: ImportingAgent, server: Server, record: ImportRecord, source: ImportSource) {
    this.#agent = agent;
    this.server = server;
    this.record = record;
    this.source = source;
    this.ended = this.#run();
  }

  stop(): Promise<void> {
    this.#stop.abort(new Error("The import was stopped."));
    return this.ended;
  }

  async #run(): Promise<void> {
    let failures = 0;
    let verdict: ImportRecord["error"] = null;
    const { signal } = this.#stop;
    // A node that was deposed leaves the import, and forgets the password.
    while (!signal.aborted && this.server.postmaster.isAlive && this.#agent.serves()) {
      const { phase } = this.record;
      try {
        await this.#attempt(verdict);
        if (hasImportEnded(this.record.phase)) return;
        failures = 0;
      } catch (error) {
        if (signal.aborted) return;
        const message = describeTrouble(this.source, error);
        const isCopying = FIRST_COPY.includes(phase) && FIRST_COPY.includes(this.record.phase);
        // A right can be given back, on the source or by the parachute, and then following goes on.
        const lacksRight = FOLLOWING.includes(this.record.phase) && errorCode(error) === INSUFFICIENT_PRIVILEGE;
        const isFinal = !(isPassing(error) || lacksRight) || (isCopying && failures + 1 >= MOST_COPY_ATTEMPTS);
        const isNewVerdict = isFinal && !verdict;
        if (isFinal) verdict ??= { code: error instanceof HowdahError ? error.code : "ImportFailed", message };
        if (message !== this.live.problem) this.#agent.record(`The import has met trouble. ${message}`);
        Object.assign(this.live, { problem: message, lag_bytes: null, lag_ms: null });
        const pauseMs = Math.min(PAUSE_MS.first * 3 ** failures++, PAUSE_MS.longest);
        if (!isNewVerdict) await sleep(pauseMs, null, { signal }).catch(() => {});
      }
    }
  }

  /** With a verdict, it gives up, unless apps have been let in. */
  async #attempt(verdict: ImportRecord["error"]): Promise<void> {
    const over = new AbortController();
    const signal = AbortSignal.any([over.signal, this.#stop.signal]);
    setMaxListeners(0, signal);
    const record = (await loadRecord(this.server, this.record.id)) ?? this.record;
    const save = (change: Partial<ImportRecord>): Promise<void> =>
      this.#saves.run("record", async () => {
        signal.throwIfAborted();
        await saveRecord(this.server, { ...record, ...change });
        if (change.phase && change.phase !== record.phase)
          this.#agent.record(`The import's phase is "${change.phase}".`);
        Object.assign(record, change);
      });
    const job: ImportJob = { server: this.server, source: this.source, record, live: this.live, signal, save };
    // The parachute does not stop Howdah's own sessions.
    const guardDisk = (): void => {
      if (isLoading(record) && this.#agent.parachute.status().parachute) over.abort(outOfRoom(record.phase));
    };
    const timer = setInterval(guardDisk, DISK_LOOK_MS);
    try {
      // A change that the last attempt made may not have reached a majority.
      await save(verdict && isLoading(record) ? { phase: "undoing", error: verdict } : {});
      this.record = record;
      if (record.phase !== "checking") guardDisk();
      await this.#advance(job);
    } catch (error) {
      // The parachute also takes away the right to insert, which may be what has failed.
      guardDisk();
      throw signal.aborted ? signal.reason : error;
    } finally {
      clearInterval(timer);
      over.abort(new Error("The attempt is over."));
      await this.#saves.run("record", async () => {});
    }
  }

  async #advance(job: ImportJob): Promise<void> {
    const { server, source, record, signal } = job;
    if (FIRST_COPY.includes(record.phase)) {
      await copySource(job);
      this.live.problem = null;
    } else if (FOLLOWING.includes(record.phase)) {
      await follow(job, this.cutover);
    } else if (record.phase === "finishing") {
      await this.#finish(job);
    } else if (record.phase === "undoing") {
      signal.throwIfAborted();
      await job.save(await undo(server, record, source));
    }
  }

  async #finish(job: ImportJob): Promise<void> {
    const { server, source, record } = job;
    Object.assign(this.live, idleProgress());
    await openToApps(job);
    this.isOpen = true;
    const left_on_source = record.left_on_source && !(await tryCleaning(source, record.id));
    await job.save({ left_on_source, last_statements: [] });
    if (!this.#isRefreshed) {
      if (!record.online) await analyzeTables(job);
      await refreshViews(job);
      await job.save({});
      this.#isRefreshed = true;
    }
    await removeGuard(server, record.database);
    await job.save({ phase: "done" });
  }
}

/** For a record that says "undoing" on a majority. Gives the change that ends it. The source goes first, since its writes may depend on that. */
export async function undo(
  server: Server,
  record: ImportRecord,
  source: ImportSource | null,
): Promise<Partial<ImportRecord>> {
  const { id, database, claim, error } = record;
  const left_on_source = record.left_on_source && !(await tryCleaning(source, id));
  if (claim) await emptyDatabase(server, database, claim);
  else await liftGuard(server, database).then(() => removeGuard(server, database));
  return { phase: error ? "failed" : "cancelled", claim: null, left_on_source };
}

/** Says whether the source is clean. */
export async function tryCleaning(source: ImportSource | null, id: string): Promise<boolean> {
  if (!source) return false;
  return cleanSource(source, id, AbortSignal.timeout(CLEANING_MS)).then(
    () => true,
    () => false,
  );
}

function isLoading({ phase }: ImportRecord): boolean {
  return FIRST_COPY.includes(phase) || FOLLOWING.includes(phase);
}

function outOfRoom(phase: ImportPhase): HowdahError {
  const kind = FOLLOWING.includes(phase) ? "unavailable" : "refused";
  return new HowdahError(kind, "NoRoom", "The instance has no room for more of the source.", {
    hint: "Give it a larger size or plan.",
  });
}
