// Keeps the copy up with the source, watches the source's schema, and decides whether a cutover may happen.
import { setTimeout as sleep } from "node:timers/promises";
import { HowdahError, importSlotName } from "@howdah/contracts";
import * as z from "zod";
import type { Session } from "../postgres/session.ts";
import { Applier, storePosition } from "./applier.ts";
import {
  differingNames,
  nameSome,
  readColumnVersions,
  readDefinitions,
  readSequenceValues,
  relations,
} from "./catalog.ts";
import { ChangeStream } from "./change-stream.ts";
import { compareTables } from "./compare.ts";
import { analyzeTables, refreshViews } from "./finish.ts";
import { type ImportJob, isPassing, onTarget } from "./job.ts";
import { LOADING_SEARCH_PATH } from "./programs.ts";
import { assertIdentities, releaseSlot } from "./publication.ts";
import type { RecordedTable } from "./record.ts";
import { connectToSource, lsn, readLsn } from "./source.ts";
import { POSITION_TABLE } from "./target.ts";

const WATCH_MS = 500;
/** A source with a large catalog is asked less often, so that watching takes it at most this share of a core. */
const WATCH_SHARE = 0.05;
/** A source counts as still written to unless it has had no write for the first, and none for the second since the request. */
const QUIET_MS = { sinceWrite: 1000, sinceRequest: 300 };
const CATCH_UP_MS = 60_000;

/** Prepared transactions hold their locks too. A vacuum takes the exclusive lock while it shortens a table. */
const BEING_WRITTEN = `
  SELECT DISTINCT relation::regclass::text AS name FROM pg_locks
  WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND pid IS DISTINCT FROM pg_backend_pid()
    AND mode IN ('RowExclusiveLock', 'AccessExclusiveLock') AND relation IN (SELECT oid FROM ${relations("rp")})
    AND virtualtransaction IN (SELECT virtualtransaction FROM pg_locks WHERE locktype = 'transactionid')
    AND NOT EXISTS (SELECT FROM pg_locks AS vacuum WHERE pg_locks.mode = 'AccessExclusiveLock' AND vacuum.pid = pg_locks.pid AND vacuum.relation = pg_locks.relation AND vacuum.mode = 'ShareUpdateExclusiveLock')`;

/** The commit has the source flush all WAL before it, also that of writers which do not wait for a flush. */
const MARK_WAL = "pg_logical_emit_message(true, 'howdah_import'::text, ''::text)";

const slotState = z.object({ confirmed: lsn, status: z.string().nullable() });

export interface CutoverRequest {
  /** The follower has refused, and goes on. */
  refusal: HowdahError | null;
  /** The follower is recording the cutover, so the caller must not be told that it was refused. */
  isGranted: boolean;
}

/** Where a caller leaves its request, and takes it back when it stops waiting. A request outlasts a failed attempt. */
export interface PendingCutover {
  request: CutoverRequest | null;
}

/** Returns after a cutover, or with the phase "checking" if the copy has to be made again. */
export function follow(job: ImportJob, pending: PendingCutover): Promise<void> {
  return onTarget(job, async (target) => {
    const { session: watcher } = await connectToSource(job.source, job.signal);
    await watcher.run("SET synchronous_commit = local");
    const position = await readLsn(target, `SELECT lsn FROM ${POSITION_TABLE}`);
    // A recovery or a forced flip can lose what a majority held, and the source has not kept it.
    if ((await readConfirmedLsn(watcher, job.record.id)) > position) return job.save({ phase: "checking" });
    // The last attempt may have ended while its commit was waiting for the standbys.
    await storePosition(target, position);
    // A key's equality may be an extension's operator.
    await target.run(
      "SELECT set_config('search_path', concat_ws(', ', $1::text, string_agg(extnamespace::regnamespace::text, ', ')), false) FROM pg_extension",
      [LOADING_SEARCH_PATH],
    );
    // Statistics may call a table small that has grown since.
    await target.run("SET enable_seqscan = off");
    await releaseSlot(watcher, job.record.id);
    await new Follower(job, watcher, target, await ChangeStream.open(job, position)).run(pending);
  });
}

async function readConfirmedLsn(watcher: Session, id: string): Promise<bigint> {
  const query = `SELECT confirmed_flush_lsn::text AS confirmed, to_jsonb(slot) ->> 'wal_status' AS status
    FROM pg_replication_slots AS slot WHERE slot_name = $1 AND database = current_database()`;
  const [slot] = await watcher.rows(slotState, query, [importSlotName(id)]);
  if (slot && slot.status !== "lost") return slot.confirmed;
  throw new HowdahError(
    "failed",
    "SlotLost",
    "The source has lost the import's slot, and with it changes that have not arrived.",
    {
      hint: "A failover of the source does that, and so does its max_slot_wal_keep_size. Start the import again.",
    },
  );
}

class Follower {
  readonly #job: ImportJob;
  /** On the source. */
  readonly #watcher: Session;
  readonly #stream: ChangeStream;
  readonly #applier: Applier;
  readonly #startedAtMs = performance.now();
  /** Those that have come into doubt since the running comparison began. */
  readonly #doubted = new Set<RecordedTable>();
  #isComparing = false;
  #failure: unknown = null;

  constructor(job: ImportJob, watcher: Session, target: Session, stream: ChangeStream) {
    this.#job = job;
    this.#watcher = watcher;
    this.#stream = stream;
    this.#applier = new Applier(job, target, stream, (table) => this.#doubt(table));
  }

  async run(pending: PendingCutover): Promise<void> {
    const { signal, live } = this.#job;
    this.#applier.run().catch((error: unknown) => this.#fail(error));
    try {
      for (let dueAtMs = 0; ; await sleep(10, null, { signal })) {
        if (this.#failure) throw this.#failure;
        const { request } = pending;
        if (request && !request.refusal) {
          request.refusal = await this.#prepareCutover();
          if (!request.refusal && pending.request === request) {
            request.isGranted = true;
            return await this.#job.save({ phase: "finishing" });
          }
          if (!this.#isComparing) this.#applier.holdLsn = null;
        }
        if (performance.now() < dueAtMs) continue;
        const beganAtMs = performance.now();
        await this.#watch();
        dueAtMs = beganAtMs + Math.max(WATCH_MS, (performance.now() - beganAtMs) / WATCH_SHARE);
        live.problem = null;
      }
    } catch (error) {
      if (signal.aborted || isPassing(error) || error instanceof HowdahError) throw error;
      await this.#watchSchema();
      throw live.schema_changes.length > 0 ? schemaChanged(live.schema_changes, "Start the import again.") : error;
    }
  }

  async #watch(): Promise<void> {
    const { record, live } = this.#job;
    await this.#watchSchema();
    const { appliedLsn, lastWrite } = this.#applier;
    const behind = (await readLsn(this.#watcher, "pg_current_wal_flush_lsn()")) - appliedLsn;
    const wasBehind = live.lag_bytes;
    live.lag_bytes = Math.max(0, Number(behind));
    const isMoving = behind > 0n && wasBehind !== 0 && lastWrite;
    live.lag_ms = isMoving ? Math.max(0, Math.round((await this.#sourceClockMs()) - lastWrite.committedAtMs)) : 0;
    // A table that has changed cannot be compared, and the user may yet undo the change.
    if (this.#isComparing || live.schema_changes.length > 0) return;
    if (record.phase === "following" && this.#uncompared().length === 0) return;
    this.#isComparing = true;
    this.#compare().then(
      () => {
        this.#isComparing = false;
      },
      (error: unknown) => this.#fail(error),
    );
  }

  async #watchSchema(): Promise<void> {
    const { record, live } = this.#job;
    await assertIdentities(this.#watcher, record.id);
    live.schema_changes = differingNames(
      record.definitions,
      await readDefinitions(this.#watcher, importSlotName(record.id)),
    );
    const column_versions = await readColumnVersions(this.#watcher);
    const altered = differingNames(record.column_versions, column_versions);
    if (altered.length === 0) return;
    for (const table of record.tables) if (altered.includes(table.name)) await this.#doubt(table);
    await this.#job.save({ column_versions });
  }

  async #compare(): Promise<void> {
    const job = this.#job;
    const catchUp = async (): Promise<void> => this.#reach(await readLsn(this.#watcher, MARK_WAL));
    if (job.record.phase === "catching-up") {
      await analyzeTables(job);
      await refreshViews(job);
    }
    await catchUp();
    await job.save({ phase: "comparing" });
    this.#doubted.clear();
    const equal = await compareTables(job, this.#applier, (position) => this.#reach(position), this.#uncompared());
    await catchUp();
    for (const table of equal) if (!this.#doubted.has(table)) table.state = "compared";
    if (this.#uncompared().length === 0) await job.save({ phase: "following", compared_at: new Date().toISOString() });
  }

  /** Gives the reason why not, or null once the last change is here and the sequences are set. */
  async #prepareCutover(): Promise<HowdahError | null> {
    const [job, watcher, applier] = [this.#job, this.#watcher, this.#applier];
    const requestedAtMs = performance.now();
    if (this.#isComparing || job.record.phase !== "following")
      return this.#objection() ?? notReady("The rows are being compared.");
    const requestLsn = await readLsn(watcher, MARK_WAL);
    const sequences = await readSequenceValues(watcher);
    if (!(await this.#reachesSoon(requestLsn))) return notReady("The instance is far behind the source.");

    const { lastWrite } = applier;
    const quietMs = lastWrite
      ? (await this.#sourceClockMs()) - lastWrite.committedAtMs
      : performance.now() - this.#startedAtMs;
    const waitMs = Math.max(
      QUIET_MS.sinceWrite - Math.max(quietMs, 0),
      requestedAtMs + QUIET_MS.sinceRequest - performance.now(),
    );
    await sleep(Math.max(waitMs, 0), null, { signal: job.signal });

    // A transaction that commits after this look at the open ones lies before the next mark, or has begun later.
    const [open] = await watcher.names(BEING_WRITTEN);
    if (open) return stillWritten(`A transaction that has changed ${open} is open.`);
    await this.#watchSchema();
    if ((await readSequenceValues(watcher)).join() !== sequences.join())
      return stillWritten("A sequence has just moved.");
    applier.holdLsn = 0n;
    applier.holdLsn = await readLsn(watcher, MARK_WAL);
    if (!(await this.#reachesSoon(applier.holdLsn)) || (applier.lastWrite?.commitLsn ?? 0n) >= requestLsn)
      return stillWritten("A table has just changed.");
    const objection = this.#objection();
    if (objection) return objection;

    if (sequences.length > 0)
      await onTarget(job, (session) => session.counts(sequences), { synchronous_commit: "local" });
    return null;
  }

  #objection(): HowdahError | null {
    const { schema_changes } = this.#job.live;
    if (schema_changes.length > 0)
      return schemaChanged(schema_changes, "Undo that, or cancel the import and start it again.");
    return this.#uncompared().length > 0 ? notReady("The rows are being compared.") : null;
  }

  async #doubt(table: RecordedTable): Promise<void> {
    this.#doubted.add(table);
    if (table.state !== "compared") return;
    table.state = "copied";
    await this.#job.save({});
  }

  #uncompared(): RecordedTable[] {
    return this.#job.record.tables.filter(({ state }) => state !== "compared");
  }

  async #reach(position: bigint): Promise<void> {
    while (!(await this.#reachesSoon(position)));
  }

  async #reachesSoon(position: bigint): Promise<boolean> {
    const deadlineMs = performance.now() + CATCH_UP_MS;
    while (this.#applier.appliedLsn < position) {
      if (this.#failure) throw this.#failure;
      if (performance.now() > deadlineMs) return false;
      this.#stream.report();
      await sleep(20, null, { signal: this.#job.signal });
    }
    return true;
  }

  async #sourceClockMs(): Promise<number> {
    const query = "SELECT (extract(epoch FROM clock_timestamp()) * 1000)::float8 AS ms";
    return (await this.#watcher.row(z.object({ ms: z.number() }), query)).ms;
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
  }
}

export function notReady(cause: string): HowdahError {
  return new HowdahError("refused", "ImportNotReady", cause, {
    hint: 'Try again when "howdah import status" says that it follows.',
  });
}

function stillWritten(sign: string): HowdahError {
  return new HowdahError("refused", "SourceStillWritten", `The source is still written to. ${sign}`, {
    hint: "Stop its writers, and try again. The import goes on following.",
  });
}

function schemaChanged(names: string[], hint: string): HowdahError {
  return new HowdahError(
    "refused",
    "SourceSchemaChanged",
    `The source's schema has changed since it was copied: ${nameSome(names)}.`,
    { hint },
  );
}
