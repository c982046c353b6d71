// One connection through the gateway. Two invariants hold for it:
// - The client gets no byte before a majority of the voters holds all the WAL that the primary had when it sent that byte.
//   So no failover can take back a change, or a position, that a consumer has seen.
// - A WAL sender streams only under a name that no voter has.
import { EventEmitter, once } from "node:events";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Server } from "../postgres/server.ts";
import type { PrimarySlots } from "./primary.ts";
import { DENIED, judgeCommand, type Login, NOT_A_CONSUMER, slotChangeIn } from "./rules.ts";
import { HEADER_BYTES, MessageScanner, queryMessage, Refusal, readBytes, renderStartup, send } from "./wire.ts";

/** Longer messages pass in pieces, unread. A WAL sender takes no such query. */
const LONGEST_READ = 1024 * 1024;
/** With this much waiting for the majority or the client, PostgreSQL has to wait too. */
const MOST_HELD = 4 * 1024 * 1024;
/** A stream that trickles asks about the majority at most this often. */
const STREAM_PAUSE_MS = 10;
const AUTHENTICATION_SASL = 10;
/** Query, the three of COPY, and Terminate. With only these, each query gets exactly one ReadyForQuery. */
const SENDER_MESSAGES = "QdcfX";

interface Parties {
  client: Socket;
  postgres: Socket;
  login: Login;
  server: Server;
  slots: PrimarySlots;
}

export class Conversation {
  readonly #parties: Parties;
  readonly #news = new EventEmitter<{ change: [] }>();
  readonly #scanner = new MessageScanner();
  #held: Buffer[] = [];
  #heldBytes = 0;
  /** The ReadyForQuery messages that PostgreSQL owes, at first for the login. Counted only that far, and for WAL senders. */
  #owed = 1;
  #isLoggedIn = false;
  /** While the answer to the gateway's own query comes. */
  #ownQuery: { hasFailed: boolean } | null = null;
  #changesSlots = false;
  #isStreaming = false;
  #isOver = false;
  /** An error of the gateway's own can follow only a whole message. */
  #hasSentWhole = true;

  constructor(parties: Parties) {
    this.#parties = parties;
  }

  /** Ends with PostgreSQL's side, or throws what the client is to be told. */
  async run(): Promise<void> {
    const { client, postgres, login } = this.#parties;
    postgres.on("close", () => this.#news.emit("change")).write(renderStartup(login.startup));
    try {
      await this.#requirePassword();
      postgres.on("data", (chunk: Buffer) => this.#receive(chunk)).resume();
      await Promise.race([this.#passAnswers(), this.#passRequests()]);
    } catch (error) {
      if (!this.#hasSentWhole) client.destroy();
      throw error;
    } finally {
      this.#isOver = true;
      this.#held = [];
      postgres.removeAllListeners("data").resume().end();
    }
  }

  abort(): void {
    this.#parties.client.destroy();
    this.#parties.postgres.destroy();
  }

  /** The socket trusts every role but the consumers, so any other first answer means that the login is not one of them. */
  async #requirePassword(): Promise<void> {
    const { postgres } = this.#parties;
    for (;;) {
      const header = await readBytes(postgres, HEADER_BYTES);
      const message = Buffer.concat([header, await readBytes(postgres, header.readUInt32BE(1) - 4)]);
      const type = message.toString("latin1", 0, 1);
      if (type === "R" && message.readUInt32BE(HEADER_BYTES) !== AUTHENTICATION_SASL)
        throw new Refusal("28000", NOT_A_CONSUMER);
      this.#held.push(message);
      // NegotiateProtocolVersion may come first.
      if (type !== "v") return;
    }
  }

  #receive(chunk: Buffer): void {
    const kept = this.#scanner.scan(chunk, (type) => {
      const own = this.#ownQuery;
      if (own && type === "E") own.hasFailed = true;
      if (type === "Z") {
        this.#owed--;
        this.#isLoggedIn = true;
        this.#isStreaming = false;
        this.#ownQuery = null;
      }
      return own === null;
    });
    this.#held.push(...kept);
    this.#heldBytes += chunk.length;
    if (this.#heldBytes >= MOST_HELD) this.#parties.postgres.pause();
    this.#news.emit("change");
  }

  async #passAnswers(): Promise<void> {
    const { client, postgres, login, server, slots } = this.#parties;
    for (;;) {
      while (this.#held.length === 0 && !postgres.destroyed) await once(this.#news, "change");
      const [batch, isWhole, isFull] = [this.#held, this.#scanner.isBetweenMessages, this.#heldBytes >= MOST_HELD];
      if (batch.length === 0) return;
      [this.#held, this.#heldBytes] = [[], 0];
      postgres.resume();
      const publishes = this.#changesSlots;
      // Other sessions may run a prepared statement again, unseen.
      if (login.isSender && this.#owed === 0) this.#changesSlots = false;
      if (publishes) await slots.publishChanges();
      if (this.#isLoggedIn) await slots.awaitMajority(server);
      if (this.#isOver) return;
      this.#hasSentWhole = isWhole;
      await send(client, Buffer.concat(batch));
      if (this.#isStreaming && !isFull) await sleep(STREAM_PAUSE_MS);
    }
  }

  async #passRequests(): Promise<never> {
    const { client, postgres, login, server, slots } = this.#parties;
    let isAdmitted = false;
    for (;;) {
      const header = await readBytes(client, HEADER_BYTES);
      const [type, length] = [header.toString("latin1", 0, 1), header.readUInt32BE(1) - 4];
      if (length < 0) throw new Refusal("08P01", "invalid message length");
      if (!isAdmitted && type !== "p") {
        await this.#untilIdle();
        // Only now, since a database can be replaced until a session is in it.
        await slots.admit(server, login.database);
        isAdmitted = true;
      }
      const first = await readBytes(client, Math.min(length, LONGEST_READ));
      if (isAdmitted) await this.#review(type, first, length);
      await send(postgres, Buffer.concat([header, first]));
      for (let left = length - first.length; left > 0; left -= LONGEST_READ)
        await send(postgres, await readBytes(client, Math.min(left, LONGEST_READ)));
    }
  }

  async #review(type: string, body: Buffer, length: number): Promise<void> {
    const { login, slots } = this.#parties;
    if (login.isSender && !SENDER_MESSAGES.includes(type))
      throw new Refusal("08P01", "a replication connection takes only simple queries");
    if (type !== "Q" && type !== "P") return;
    const text = body.toString("latin1").replace(/\0$/, "");
    if (login.isSender) {
      if (length > LONGEST_READ) throw new Refusal("54000", "a query on a replication connection has at most 1 MiB");
      const command = judgeCommand(text);
      if (command.kind === "create" || command.kind === "start") await slots.assertUsable(command.slot, command.kind);
      if (command.kind === "start") await this.#restoreName();
      this.#isStreaming = command.kind === "start";
      this.#owed++;
    }
    const change = slotChangeIn(text);
    if (change === "create") await slots.seedStandbys(login.database);
    this.#changesSlots ||= change !== null;
  }

  /** Any SQL may have changed it. A stream cannot begin inside a transaction, so nothing can undo this before it does. */
  async #restoreName(): Promise<void> {
    const { postgres, login } = this.#parties;
    await this.#untilIdle();
    const own = { hasFailed: false };
    this.#ownQuery = own;
    this.#owed++;
    await send(postgres, queryMessage(`SET application_name = '${login.applicationName}'`));
    await this.#untilIdle();
    if (own.hasFailed) throw new Refusal(DENIED, "end the open transaction before START_REPLICATION");
  }

  async #untilIdle(): Promise<void> {
    const { postgres } = this.#parties;
    // If PostgreSQL hangs up instead, its last words end the conversation.
    while (this.#owed > 0 || postgres.destroyed) await once(this.#news, "change");
  }
}
