// Files of tables and indexes whose transaction a crash or a failover has cut off. No catalog row names them, so
// PostgreSQL never removes them, yet pg_database_size counts them. Standbys have replayed the same files.
//
// The invariant for removal: a transaction that has written to a new file holds a lock of ShareLock or stronger on its
// relation until it ends. So a file is an orphan if it had content, then no such lock was held, and then no row named it.
import { randomBytes } from "node:crypto";
import { readdir, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { formatBytes, type RemovedOrphans } from "@howdah/contracts";
import { SerialQueue, unlessMissing } from "@howdah/host";
import * as z from "zod";
import { commitOnMajority, explainFailedChange } from "../apps/commit.ts";
import { forEachAppDatabase, inAppDatabase } from "../apps/connect.ts";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import { MIB } from "./judge.ts";

/** The number, a fork and a segment. Temporary tables have other names, and go at each start. */
const RELATION_FILE = /^(\d+)(_fsm|_vm|_init)?(\.\d+)?$/;
/** Lower numbers are initdb's. */
const FIRST_USER_NUMBER = 16_384;
/** A file's time may lag behind the clock by a tick. */
const CLOCK_MARGIN_MS = 100;
const PROOF_WAIT_MS = 5000;
const PROOF_PAUSE_MS = 200;
const DROPS_PER_COMMIT = 100;
/** Less is not worth an operator's attention. */
const WARNING_BYTES = MIB;

/** Some catalogs have their number in a file of PostgreSQL's, and 0 in pg_class. */
const UNNAMED = `
  SELECT number FROM unnest($1::oid[]) AS number
  EXCEPT SELECT coalesce(nullif(relfilenode, 0), pg_relation_filenode(oid)) FROM pg_class`;
const unnamedRow = z.object({ number: z.int() });

const CREATORS = `
  SELECT count(*) > 0 AS "areOpen", 1000 * extract(epoch FROM coalesce(
    min(coalesce(xact_start, backend_start, 'epoch')), clock_timestamp()))::float8 AS "sinceMs"
  FROM pg_locks LEFT JOIN pg_stat_activity USING (pid)
  WHERE locktype = 'relation' AND granted AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    AND mode IN ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')`;
const creators = z.object({ areOpen: z.boolean(), sinceMs: z.number() });

/** The files of one relation. */
interface Leftover {
  database?: string;
  number: number;
  paths: string[];
  bytes: number;
  /** Tells them from later files of the same number. */
  identity: string;
  createdAtMs: number;
  /** By the invariant. One that is merely older than every open transaction is left out of the count, but not removed. */
  isProven?: boolean;
}

/** Those on one primary. It can gain no new ones while it runs, so it is searched only until every file is judged. */
export class Orphans {
  readonly server: Server;
  readonly #queue = new SerialQueue();
  #found: Leftover[] = [];
  #isJudged = false;
  #removals = 0;

  constructor(server: Server) {
    this.server = server;
  }

  get bytes(): number {
    return sizeOf(this.#found);
  }

  get warning(): string | null {
    if (this.bytes < WARNING_BYTES) return null;
    return (
      `A crash or a failover has left ${formatBytes(this.bytes)} in files that belong to no table. They do not count ` +
      'against the plan\'s disk. The operator can free the room with "howdah remove-orphaned-files".'
    );
  }

  /** Does not wait for a removal, since the parachute must not. */
  async refresh(): Promise<void> {
    if (this.#removals > 0) return;
    await this.#queue.run("files", async () => {
      // PostgreSQL may have been about to remove those of a table that was just dropped.
      this.#found = await stillThere(this.#found);
      if (this.#isJudged) return;
      let isJudged = true;
      await this.#inEachDatabase(async (session, database) => {
        isJudged = (await this.#search(session, database)) && isJudged;
      });
      this.#isJudged = isJudged;
    });
  }

  remove(): Promise<RemovedOrphans> {
    let removedBytes = 0;
    const work = async (session: Session, database: string): Promise<void> => {
      const here = (): Leftover[] => this.#found.filter((each) => each.database === database);
      const deadlineMs = performance.now() + PROOF_WAIT_MS;
      await this.#search(session, database);
      while (here().some(({ isProven }) => !isProven) && performance.now() < deadlineMs) {
        await sleep(PROOF_PAUSE_MS);
        await this.#search(session, database);
      }
      const proven = here().filter(({ isProven }) => isProven);
      for (let from = 0; from < proven.length; from += DROPS_PER_COMMIT) {
        await commitOnMajority(session, () => dropFiles(session, proven.slice(from, from + DROPS_PER_COMMIT)));
      }
      this.#found = this.#found.filter((each) => !proven.includes(each));
      removedBytes += sizeOf(proven);
    };
    this.#removals++;
    return this.#queue
      .run("files", () => this.#inEachDatabase(work))
      .then(() => ({ removed_bytes: removedBytes, remaining_bytes: this.bytes }), explainFailedChange)
      .finally(() => this.#removals--);
  }

  #inEachDatabase(work: (session: Session, database: string) => Promise<void>): Promise<void> {
    return forEachAppDatabase(this.server, (database) =>
      inAppDatabase(this.server, database, "catalog", (session) => work(session, database)),
    );
  }

  /** The order of the steps is the invariant's. Says whether every file there is judged. */
  async #search(session: Session, database: string): Promise<boolean> {
    const [catalog = ""] = await session.names("SELECT pg_relation_filepath('pg_class') AS name");
    const folder = join(this.server.config.data_dir, dirname(catalog));
    const files = await listRelationFiles(folder);
    const unnamed = await whichAreUnnamed(session, [...files.keys()]);
    const measured = await Promise.all(unnamed.map((number) => measure(number, files.get(number) ?? [])));
    const suspects = measured.filter(({ bytes }) => bytes > 0);
    const { areOpen, sinceMs } = await session.row(creators, CREATORS);
    const confirmed = new Set(
      await whichAreUnnamed(
        session,
        suspects.map(({ number }) => number),
      ),
    );

    const provenBefore = new Set(this.#found.filter(({ isProven }) => isProven).map(({ identity }) => identity));
    const judged = suspects
      .filter(({ number }) => confirmed.has(number))
      .map((each) => ({ ...each, database, isProven: !areOpen || provenBefore.has(each.identity) }));
    this.#found = [
      // A database may have been renamed since the last search.
      ...this.#found.filter(({ paths: [path = ""] }) => dirname(path) !== folder),
      ...judged.filter(({ isProven, createdAtMs }) => isProven || createdAtMs < sinceMs - CLOCK_MARGIN_MS),
    ];
    return judged.every(({ isProven }) => isProven);
  }
}

/**
 * Has PostgreSQL remove the files, by making them a table's and dropping that. Unlike an unlink this is in the WAL, so
 * it reaches standbys and restores in order, and it clears the buffers. A view is the stand-in, as it has no file to leave.
 */
async function dropFiles(session: Session, leftovers: Leftover[]): Promise<void> {
  const schema = `howdah_orphans_${randomBytes(8).toString("hex")}`;
  await session.run(`CREATE SCHEMA ${schema}`);
  for (const { number } of leftovers) {
    await session.run(`CREATE VIEW ${schema}.file_${number} AS SELECT`);
    await session.run(`UPDATE pg_class SET relkind = 'r', relfilenode = ${number},
      relam = (SELECT oid FROM pg_am WHERE amname = 'heap') WHERE oid = '${schema}.file_${number}'::regclass`);
  }
  await session.run(`DROP SCHEMA ${schema} CASCADE`);
}

async function listRelationFiles(folder: string): Promise<Map<number, string[]>> {
  const files = new Map<number, string[]>();
  for (const name of await readdir(folder)) {
    const number = Number(RELATION_FILE.exec(name)?.[1]);
    if (number >= FIRST_USER_NUMBER) files.set(number, [...(files.get(number) ?? []), join(folder, name)]);
  }
  return files;
}

async function whichAreUnnamed(session: Session, numbers: number[]): Promise<number[]> {
  return (await session.rows(unnamedRow, UNNAMED, [numbers])).map(({ number }) => number);
}

async function measure(number: number, paths: string[]): Promise<Leftover> {
  const stats = (await Promise.all(paths.toSorted().map((path) => unlessMissing(stat(path))))).filter(
    (it) => it !== null,
  );
  return {
    number,
    paths,
    bytes: stats.reduce((sum, { size }) => sum + size, 0),
    identity: `${dirname(paths[0] ?? "")}/${number}/${stats[0]?.ino}/${stats[0]?.birthtimeMs}`,
    // Not every file system records a birth.
    createdAtMs: stats[0]?.birthtimeMs || (stats[0]?.ctimeMs ?? 0),
  };
}

async function stillThere(leftovers: Leftover[]): Promise<Leftover[]> {
  const now = await Promise.all(leftovers.map(({ number, paths }) => measure(number, paths)));
  return leftovers.filter(({ identity }, index) => now[index]?.identity === identity && now[index].bytes > 0);
}

function sizeOf(leftovers: Leftover[]): number {
  return leftovers.reduce((sum, { bytes }) => sum + bytes, 0);
}
