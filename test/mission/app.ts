// An app that knows only its binding, wherever the instance runs.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { eventually } from "../harness/index.ts";

/** An app has to give up on a machine that has vanished, since nothing tells it. */
const PATIENCE_MS = 2000;
const PAUSE_MS = 20;

export class App {
  acknowledged = [];
  #nextId = 1;

  /** `place.socket` gives a socket that resolves names as the app's machine would. */
  constructor(place, credentials) {
    Object.assign(this, { place, credentials });
  }

  /** Of several hosts it tries each in turn, as libpq does and node-postgres does not. */
  async connect(uri = this.credentials.uri, timeouts = {}) {
    const [, before, hosts, after] = /^(.*@)([^/]*)(.*)$/.exec(uri);
    const [first, ...others] = hosts.split(",");
    if (others.length === 0) return this.#connectTo(uri, timeouts);
    const connectionTimeoutMillis = 1000 * Number(/connect_timeout=(\d+)/.exec(after)[1]);
    return this.#connectTo(before + first + after, { ...timeouts, connectionTimeoutMillis }).catch(() =>
      this.connect(before + others.join() + after, timeouts),
    );
  }

  async #connectTo(uri, timeouts) {
    const client = new pg.Client({ connectionString: uri, stream: this.place.socket, ...timeouts });
    await client
      .on("error", () => {})
      .connect()
      .catch((error) => {
        client.connection.stream.destroy();
        throw error;
      });
    return client;
  }

  /** Waits for a name that DNS has yet to know, and for nothing else. */
  async sql(text, uri = this.credentials.uri) {
    const attempt = () =>
      this.connect(uri).catch((error) => (error.code === "ENOTFOUND" ? null : Promise.reject(error)));
    const client = await eventually("the name to resolve", attempt);
    return (await client.query(text).finally(() => client.end())).rows;
  }

  async ids() {
    return (await this.sql("select id from orders order by id")).map(({ id }) => id);
  }

  async write() {
    const id = this.#nextId++;
    await this.sql(`insert into orders values (${id})`);
    this.acknowledged.push(id);
  }

  /** Writes on one connection all through `work`, and checks that none of it is lost. Gives what the app has felt. */
  async whileWriting(work, { uri = this.credentials.uri, patienceMs = PATIENCE_MS } = {}) {
    const felt = { longestGapMs: 0, failures: [] };
    let wroteAtMs = null;
    let isOver = false;
    const writeUntilFailure = async () => {
      const client = await this.connect(uri, { connectionTimeoutMillis: patienceMs, query_timeout: patienceMs });
      try {
        while (!isOver) {
          const id = this.#nextId++;
          await client.query("insert into orders values ($1)", [id]);
          this.acknowledged.push(id);
          felt.longestGapMs = Math.max(felt.longestGapMs, Math.round(performance.now() - (wroteAtMs ?? Infinity)));
          wroteAtMs = performance.now();
          await sleep(PAUSE_MS);
        }
      } finally {
        client.connection.stream.destroy();
      }
    };
    const keepWriting = async () => {
      while (!isOver) await writeUntilFailure().catch((error) => felt.failures.push(error) && sleep(PAUSE_MS));
    };
    const progress = () => {
      const sinceMs = performance.now();
      return eventually("a write", () => (wroteAtMs ?? 0) > sinceMs);
    };
    const writing = keepWriting();
    try {
      await progress();
      await work();
      await progress();
    } finally {
      isOver = true;
      await writing;
    }
    const held = new Set(await this.ids());
    assert.deepEqual(
      this.acknowledged.filter((id) => !held.has(id)),
      [],
    );
    // A standby would have refused the write, and kept the connection.
    assert.deepEqual(
      felt.failures.filter(({ code }) => code === "25006"),
      [],
    );
    return felt;
  }
}
