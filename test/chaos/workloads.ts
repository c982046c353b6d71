// What ordinary apps may be in the middle of when a fault strikes. None of it may cost a write or an election.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import postgres from "postgres";
import { query } from "../harness/index.ts";
import type { Lab, LabNode, Writers } from "../lab/index.ts";

const TOO_MANY_CONNECTIONS = "53300";
const OUT_OF_SHARED_MEMORY = "53200";
/** PostgreSQL lists 64 subtransactions of a session. With more, a standby that starts cannot open for reads. */
const SAVEPOINTS = 70;
/** No app can write while the lock table is full, so the locks are not held for a whole round. */
const LOCKS_HELD_MS = 4000;

/** Returns once it is under way. What it gives is run after the cluster has healed. */
type Workload = (app: App) => Promise<(() => Promise<unknown>) | undefined>;

export const WORKLOADS: Record<string, Workload> = {
  async savepoints(app) {
    const client = await app.connect();
    const id = app.nextId();
    await client.query(`begin; insert into app_writes values (${id})`);
    await client.query("savepoint s; insert into bulk values ('x');".repeat(SAVEPOINTS));
    // A standby that restarts then begins at a checkpoint from within the transaction.
    for (const node of [app.primary, ...app.lab.nodes]) {
      await app.writers.missingOn(node);
      await node.asSuperuser("checkpoint");
    }
    return () => app.acknowledge(id, client.query("commit"));
  },

  async "advisory-locks"(app) {
    const client = await app.connect();
    await client.query("select count(pg_advisory_lock(g)) from generate_series(1, 100000) g").catch((error) => {
      if (error.code !== OUT_OF_SHARED_MEMORY) throw error;
    });
    app.inBackground(app.pause(LOCKS_HELD_MS).then(() => client.connection.stream.destroy()));
    return undefined;
  },

  async "big-transaction"(app) {
    const client = await app.connect();
    const id = app.nextId();
    const fill = "insert into bulk select repeat('x', 1000) from generate_series(1, 20000)";
    await client.query(`begin; insert into app_writes values (${id}); ${fill}`);
    app.inBackground(app.acknowledge(id, client.query(`${fill}; commit`)));
    return undefined;
  },

  async "every-connection"(app) {
    const fill = async (): Promise<pg.Client | undefined> => {
      // The writers take theirs first, or nothing could show that commits go on.
      await app.writers.progress();
      let first: pg.Client | undefined;
      for (;;) {
        const client = await app.connect().catch((error) => {
          if (error.code !== TOO_MANY_CONNECTIONS) throw error;
        });
        if (!client || app.hasEnded) return first;
        first ??= client;
      }
    };
    let held = await fill();
    const followPrimary = async (): Promise<void> => {
      while (!app.hasEnded) {
        if (!held || held.connection.stream.destroyed) held = await fill().catch(() => undefined);
        await app.pause(50);
      }
    };
    app.inBackground(followPrimary());
    return undefined;
  },

  async "create-table-as"(app) {
    const client = await app.connect();
    const rows = "select repeat('x', 1000) as line from generate_series(1, 4000) union all select pg_sleep(600)::text";
    app.inBackground(client.query(`create table unfinished as ${rows}`));
    const waits = "select from pg_stat_activity where wait_event = 'PgSleep'";
    await app.lab.eventually("the table to fill", async () => (await app.primary.asSuperuser(waits)).length > 0);
    // A backend does not notice that its client has left while it sleeps.
    const end = "select pg_terminate_backend(pid, 5000) from pg_stat_activity where wait_event = 'PgSleep'";
    return async () => (await app.lab.primary()).asSuperuser(end);
  },

  /** This driver takes a statement's CommandComplete for success, though the commit comes after it. */
  async "postgres.js"(app) {
    const write = async (): Promise<void> => {
      while (!app.hasEnded) {
        const sql = postgres(app.lab.uri, { max: 1, fetch_types: false, connect_timeout: 2, onnotice: () => {} });
        for (let works = true; works && !app.hasEnded; await app.pause(5)) {
          const id = app.nextId();
          works = await Promise.race([app.acknowledge(id, sql`insert into app_writes values (${id})`), app.ending()]);
        }
        await sql.end({ timeout: 0 });
        await app.pause(200);
      }
    };
    const before = app.acknowledged.length;
    app.inBackground(write());
    await app.lab.eventually("a write of postgres.js", async () => app.acknowledged.length > before);
    return undefined;
  },
};

/** Runs one workload at a time, and remembers each commit that it was told of. */
export class App {
  readonly acknowledged: number[] = [];
  readonly lab: Lab;
  readonly writers: Writers;
  primary: LabNode;
  readonly #clients: pg.Client[] = [];
  readonly #background: Promise<unknown>[] = [];
  #ended = new AbortController();
  #ending: Promise<false> = Promise.resolve(false);
  #lastId = 0;

  static async install(lab: Lab, writers: Writers): Promise<App> {
    await query(lab.uri, "create table app_writes (id int primary key); create table bulk (line text)");
    return new App(lab, writers, await lab.primary());
  }

  private constructor(lab: Lab, writers: Writers, primary: LabNode) {
    [this.lab, this.writers, this.primary] = [lab, writers, primary];
  }

  get hasEnded(): boolean {
    return this.#ended.signal.aborted;
  }

  /** Starts the workload, and keeps it going until `faults` has returned. */
  async during<T>(name: string, faults: () => Promise<T>): Promise<T> {
    [this.primary] = await this.lab.healthy();
    this.#ended = new AbortController();
    this.#ending = new Promise((resolve) => this.#ended.signal.addEventListener("abort", () => resolve(false)));
    try {
      // An election that nobody asked for may end its session. The round then goes on without it.
      const finish = await WORKLOADS[name]?.(this).catch((error: unknown) => {
        if (!isLostSession(error)) throw error;
      });
      const result = await faults();
      await finish?.().catch((error: unknown) => {
        if (!isLostSession(error)) throw error;
      });
      return result;
    } finally {
      this.#ended.abort();
      for (const client of this.#clients.splice(0)) client.connection.stream.destroy();
      await Promise.all(this.#background.splice(0));
    }
  }

  /** Keeps clones quick. */
  async emptyBulk(): Promise<void> {
    const truncate = async (): Promise<unknown> =>
      (await this.lab.primary()).asSuperuser("set lock_timeout = '1s'; truncate bulk").then(() => true);
    await this.lab.eventually("the bulk table to be emptied", () => truncate().catch(() => false));
  }

  async assertHoldsAll(node: LabNode): Promise<void> {
    const held = new Set((await node.asSuperuser("select id from app_writes")).map(({ id }) => id));
    const missing = this.acknowledged.filter((id) => !held.has(id));
    if (missing.length > 0) throw new Error(`${node.id} lacks acknowledged writes of the workloads: ${missing}`);
  }

  async connect(): Promise<pg.Client> {
    const client = new pg.Client({ connectionString: this.lab.uri, connectionTimeoutMillis: 8000 });
    this.#clients.push(client.on("error", () => client.connection.stream.destroy()));
    await client.connect();
    return client;
  }

  nextId(): number {
    return ++this.#lastId;
  }

  /** Says whether the commit succeeded. */
  acknowledge(id: number, commit: Promise<unknown>): Promise<boolean> {
    return commit.then(
      () => this.acknowledged.push(id) > 0,
      () => false,
    );
  }

  /** Faults make it fail, which is of no interest. */
  inBackground(work: Promise<unknown>): void {
    this.#background.push(work.catch(() => {}));
  }

  pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.#ended.signal }).catch(() => {});
  }

  ending(): Promise<false> {
    return this.#ending;
  }
}

function isLostSession(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) return /^(08|25006|28000|57P)/.test(error.code ?? "");
  return /Connection terminated|not queryable|ECONN|EPIPE|ENOENT/.test(String(error));
}
