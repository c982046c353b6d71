// A consumer of a logical slot that behaves as Debezium does: it remembers its position, asks for it again after each
// reconnect, and confirms it. It collects the ids that are inserted into one table.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { formatLsn } from "../../packages/host/src/index.ts";
import { eventually } from "./wait.ts";

export async function connectSender(uri, options = {}) {
  const client = new pg.Client({ connectionString: uri, replication: "database", ...options }).on("error", () => {});
  await client.connect();
  return client;
}

/** The answer to one command of the replication protocol. */
export async function command(uri, text) {
  const client = await connectSender(uri);
  return (await client.query(text).finally(() => client.end())).rows;
}

/** "Standby status update": written, flushed and applied up to there. */
export function confirm(client, lsn) {
  const message = Buffer.alloc(34, "r").fill(0, 1);
  for (const at of [1, 9, 17]) message.writeBigUInt64BE(BigInt(lsn), at);
  client.connection.sendCopyFromChunk(message);
}

export class Consumer {
  /** Of whole transactions. */
  readonly ids = new Set();
  /** Also those of a transaction whose end has not come. */
  readonly seen = new Set();
  lastError = "";
  #position = 0;
  #client = null;
  #running = null;
  #isStopped = true;
  readonly #source;

  constructor(uri, { slot, table, connect = {} }) {
    this.#source = { uri, slot, table, connect };
  }

  start() {
    this.#isStopped = false;
    this.#running = this.#run();
    return this;
  }

  async stop() {
    this.#isStopped = true;
    this.#client?.connection.stream.destroy();
    await this.#running;
  }

  async awaitAll(ids) {
    const missing = () => ids.filter((id) => !this.ids.has(Number(id)));
    await eventually("the consumer to have every id", () => missing().length === 0, 90_000).catch(() => {
      throw new Error(`The stream lacks ${missing().length} ids, such as ${missing().slice(0, 5)}. ${this.lastError}`);
    });
  }

  async #run() {
    while (!this.#isStopped) {
      await this.#stream().catch((error) => {
        this.lastError = error.message;
      });
      await sleep(100);
    }
  }

  async #stream() {
    const { uri, slot, table, connect } = this.#source;
    const client = await connectSender(uri, { connectionTimeoutMillis: 10_000, ...connect });
    this.#client = client;
    const inserted = new RegExp(`^table public\\.${table}: INSERT: id\\[\\w+\\]:(-?\\d+)`);
    let open = null;
    client.connection.on("copyData", ({ chunk }) => {
      const lsn = Number(chunk.readBigUInt64BE(1));
      const text = chunk[0] === "w".charCodeAt(0) ? chunk.toString("utf8", 25) : "";
      if (text.startsWith("BEGIN")) open = [];
      const id = inserted.exec(text)?.[1];
      if (id) {
        open.push(Number(id));
        this.seen.add(Number(id));
      }
      if (text.startsWith("COMMIT")) {
        for (const each of open) this.ids.add(each);
        open = null;
      }
      if (!open) this.#position = Math.max(this.#position, lsn);
    });
    const timer = setInterval(() => confirm(client, this.#position), 200);
    try {
      if (!this.#isStopped) await client.query(`START_REPLICATION SLOT ${slot} LOGICAL ${formatLsn(this.#position)}`);
    } finally {
      clearInterval(timer);
      client.connection.stream.destroy();
    }
  }
}
