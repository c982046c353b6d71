import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import type { Lab } from "./lab.ts";
import type { LabNode } from "./node.ts";

const PATIENCE_MS = 8000;

/** Apps that insert ids as fast as they may, and remember each one that they were told is committed. */
export class Writers {
  readonly acknowledged: number[] = [];
  /** The address that told of each id. */
  readonly acknowledgedAt = new Map<number, string>();
  /** Those that an operator has agreed to lose. */
  readonly givenUp = new Set<number>();
  /** While true, they keep their connections and write nothing. */
  rests = false;
  readonly #lab: Lab;
  readonly #loops: Promise<void>[] = [];
  readonly #clients = new Set<pg.Client>();
  #nextId = 1;
  #stopped = false;

  /** One goes to each node directly, so that a deposed primary would be found out if it acknowledged anything. */
  constructor(lab: Lab, { throughRouter = 1, pauseMs = 10 } = {}) {
    this.#lab = lab;
    for (let count = 0; count < throughRouter; count++) this.#loops.push(this.#write(() => lab.uri, pauseMs));
    for (const node of lab.nodes) this.#loops.push(this.#write(() => node.uri, pauseMs));
  }

  /** Every write that begins from now on has this id or a higher one. */
  get nextId(): number {
    return this.#nextId;
  }

  /** Waits for a write that begins after this call to succeed. */
  async progress(): Promise<void> {
    const firstNew = this.#nextId;
    await this.#lab.eventually("a write", async () => (this.acknowledged.at(-1) ?? 0) >= firstNew);
  }

  /** The ids acknowledged so far that a node lacks, once it has replayed all that the primary had. */
  async missingOn(node: LabNode): Promise<number[]> {
    const acknowledged = [...this.acknowledged];
    const [flushed] = await (await this.#lab.primary()).asSuperuser("select pg_current_wal_flush_lsn() as lsn");
    const caughtUp = `select where not pg_is_in_recovery() or pg_last_wal_replay_lsn() >= '${flushed?.lsn}'`;
    await this.#lab.eventually(`${node.id} to catch up`, async () => (await node.asSuperuser(caughtUp)).length > 0);
    const held = new Set((await node.asSuperuser("select id::int from writes")).map(({ id }) => id));
    return acknowledged.filter((id) => !held.has(id) && !this.givenUp.has(id));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    for (const client of this.#clients) client.connection.stream.destroy();
    await Promise.all(this.#loops);
  }

  #note(id: number, uri: string): void {
    this.acknowledged.push(id);
    this.acknowledgedAt.set(id, uri);
  }

  async #write(uri: () => string, pauseMs: number): Promise<void> {
    while (!this.#stopped) {
      const timeouts = { connectionTimeoutMillis: PATIENCE_MS, query_timeout: PATIENCE_MS };
      const client = new pg.Client({ connectionString: uri(), ...timeouts }).on("error", () => {});
      this.#clients.add(client);
      try {
        await client.connect();
        while (!this.#stopped) {
          if (this.rests) {
            await sleep(pauseMs);
            continue;
          }
          const id = this.#nextId++;
          const isReadOnly = await client.query("insert into writes values ($1)", [id]).then(
            () => this.#note(id, uri()),
            (error) => error.code === "25006" || Promise.reject(error),
          );
          await sleep(isReadOnly ? 250 : pauseMs);
        }
      } catch {
        // Faults break connections. Only what was acknowledged matters.
        await sleep(200);
      } finally {
        client.connection.stream.destroy();
        this.#clients.delete(client);
      }
    }
  }
}
