// Reads a slot on the source. PostgreSQL's manual has the formats, in "Streaming Replication Protocol" and "Logical
// Replication Message Formats". This is version 1 of the latter: whole transactions, in the order of their commits.
import { EventEmitter, once } from "node:events";
import type { Duplex } from "node:stream";
import { importSlotName } from "@howdah/contracts";
import type { ImportJob } from "./job.ts";
import { connectToSource, formatLsn } from "./source.ts";

/** A large value that an update has left alone is not sent. */
export const UNCHANGED = Symbol("unchanged");
export type Value = string | null | typeof UNCHANGED;

export interface SentColumn {
  name: string;
  isIdentity: boolean;
}

export type RowChange =
  | { kind: "insert"; oid: number; row: Value[] }
  /** `old` is sent when the identity has changed, or is the whole row. */
  | { kind: "update"; oid: number; old: Value[] | null; row: Value[] }
  | { kind: "delete"; oid: number; old: Value[] };

export type Change =
  | RowChange
  | { kind: "begin"; commitLsn: bigint; committedAtMs: number }
  | { kind: "commit"; endLsn: bigint }
  /** All transactions that have committed before `lsn` have been sent. */
  | { kind: "keepalive"; lsn: bigint }
  | { kind: "relation"; oid: number; isIdentityFull: boolean; columns: SentColumn[] }
  | { kind: "truncate"; oids: number[] };

const POSTGRES_EPOCH_MS = Date.UTC(2000, 0, 1);
const REPORT_MS = 1000;
/** Each report asks for an answer, so a source that is silent for this long is gone. */
const SILENCE_MS = 60_000;
/** Past this, the source has to wait. It bounds the agent's memory, and its time away from the election. */
const QUEUE_LIMIT = { changes: 2000, bytes: 1_000_000 };

export class ChangeStream {
  /** The source may remove its WAL up to here. */
  confirmedLsn: bigint;
  readonly #socket: Duplex;
  readonly #events = new EventEmitter();
  #queue: Change[] = [];
  #queuedBytes = 0;
  #failure: unknown = null;
  #heardAtMs = performance.now();

  /** It lasts until the job's signal. */
  static async open({ source, signal, record }: ImportJob, fromLsn: bigint): Promise<ChangeStream> {
    const { session, client } = await connectToSource(source, signal, { replication: true });
    const name = importSlotName(record.id);
    const stream = new ChangeStream(client.connection.stream, fromLsn);
    client.connection.on("copyData", ({ chunk }: { chunk: Buffer }) => stream.#receive(chunk));
    const started = once(client.connection, "replicationStart");
    const ended = session
      .run(
        `START_REPLICATION SLOT ${name} LOGICAL ${formatLsn(fromLsn)} (proto_version '1', publication_names '${name}')`,
      )
      .then(() => Promise.reject(new Error("The source has ended the stream of changes.")));
    await Promise.race([started, ended]);
    const timer = setInterval(() => stream.report(), REPORT_MS);
    ended.catch((error: unknown) => {
      clearInterval(timer);
      stream.#fail(error);
    });
    return stream;
  }

  private constructor(socket: Duplex, fromLsn: bigint) {
    this.#socket = socket;
    this.confirmedLsn = fromLsn;
  }

  /** Waits until there is something, and gives all that has come. */
  async take(): Promise<Change[]> {
    while (this.#queue.length === 0 && !this.#failure) await once(this.#events, "news");
    if (this.#failure) throw this.#failure;
    const changes = this.#queue;
    [this.#queue, this.#queuedBytes] = [[], 0];
    this.#socket.resume();
    return changes;
  }

  /** Tells the source `confirmedLsn`, and asks it for a keepalive. */
  report(): void {
    if (this.#socket.isPaused()) this.#heardAtMs = performance.now();
    if (performance.now() - this.#heardAtMs > SILENCE_MS) this.#fail(new Error("The source has fallen silent."));
    const frame = Buffer.alloc(39);
    frame.write("d");
    frame.writeInt32BE(frame.length - 1, 1);
    frame.write("r", 5);
    // Written, flushed and applied.
    for (const offset of [6, 14, 22]) frame.writeBigUInt64BE(this.confirmedLsn, offset);
    frame.writeBigInt64BE(BigInt(Date.now() - POSTGRES_EPOCH_MS) * 1000n, 30);
    frame.writeUInt8(1, 38);
    if (this.#socket.writable) this.#socket.write(frame);
  }

  #receive(chunk: Buffer): void {
    this.#heardAtMs = performance.now();
    try {
      const change = new MessageReader(chunk).message();
      if (change) this.#queue.push(change);
    } catch (error) {
      this.#fail(error);
    }
    this.#queuedBytes += chunk.length;
    const isFull = this.#queue.length >= QUEUE_LIMIT.changes || this.#queuedBytes >= QUEUE_LIMIT.bytes;
    if (isFull && this.#queue.length > 0) this.#socket.pause();
    this.#events.emit("news");
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    this.#events.emit("news");
  }
}

/** Throws a RangeError for a message that it cannot read. */
class MessageReader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  /** Null for the messages that name a type or an origin. */
  message(): Change | null {
    if (this.#letter() === "k") return { kind: "keepalive", lsn: this.#int64() };
    // Two positions and a time come first.
    this.#skip(24);
    const kind = this.#letter();
    switch (kind) {
      case "B":
        return {
          kind: "begin",
          commitLsn: this.#int64(),
          committedAtMs: Number(this.#int64() / 1000n) + POSTGRES_EPOCH_MS,
        };
      case "C":
        this.#skip(9);
        return { kind: "commit", endLsn: this.#int64() };
      case "R":
        return this.#relation();
      case "I":
      case "U":
      case "D":
        return this.#rowChange(kind);
      case "T": {
        const length = this.#int(4);
        this.#skip(1);
        return { kind: "truncate", oids: Array.from({ length }, () => this.#int(4)) };
      }
      case "O":
      case "Y":
        return null;
      default:
        throw new RangeError("The source has sent a message of an unknown kind.");
    }
  }

  #relation(): Change {
    const oid = this.#int(4);
    // The schema and the name.
    this.#string();
    this.#string();
    const isIdentityFull = this.#letter() === "f";
    const columns = Array.from({ length: this.#int(2) }, () => {
      const column = { isIdentity: (this.#int(1) & 1) === 1, name: this.#string() };
      // The type and its modifier.
      this.#skip(8);
      return column;
    });
    return { kind: "relation", oid, isIdentityFull, columns };
  }

  #rowChange(kind: "I" | "U" | "D"): RowChange {
    const oid = this.#int(4);
    const isNew = this.#letter() === "N";
    const first = this.#row();
    if (kind === "I") return { kind: "insert", oid, row: first };
    if (kind === "D") return { kind: "delete", oid, old: first };
    if (isNew) return { kind: "update", oid, old: null, row: first };
    this.#skip(1);
    return { kind: "update", oid, old: first, row: this.#row() };
  }

  #row(): Value[] {
    return Array.from({ length: this.#int(2) }, () => {
      const form = this.#letter();
      if (form !== "t") return form === "u" ? UNCHANGED : null;
      const start = this.#skip(this.#int(4));
      return this.#bytes.toString("utf8", start, this.#at);
    });
  }

  #string(): string {
    const start = this.#skip(this.#bytes.indexOf(0, this.#at) + 1 - this.#at);
    return this.#bytes.toString("utf8", start, this.#at - 1);
  }

  #letter(): string {
    return String.fromCharCode(this.#int(1));
  }

  #int(length: number): number {
    return this.#bytes.readUIntBE(this.#skip(length), length);
  }

  #int64(): bigint {
    return this.#bytes.readBigUInt64BE(this.#skip(8));
  }

  /** Gives where it was. */
  #skip(length: number): number {
    this.#at += length;
    return this.#at - length;
  }
}
