// The only way in for bindings with REPLICATION: pg_hba refuses them everywhere but at the private socket. The gateway
// shares the info port, where a PostgreSQL client is told from HTTP by its first byte. It ends TLS and reads what the
// client asks, and PostgreSQL checks the password.
import { once } from "node:events";
import type { Server as HttpServer } from "node:http";
import { connect, type Socket } from "node:net";
import { TLSSocket } from "node:tls";
import { allowsLogicalReplication, describeError } from "@howdah/contracts";
import type { AgentView } from "../agent-view.ts";
import { memberOf } from "../config.ts";
import { Conversation } from "./conversation.ts";
import type { PrimarySlots } from "./primary.ts";
import { judgeStartup, LIMITS, type Login, NOT_NOW } from "./rules.ts";
import { errorMessage, parseStartup, REQUEST_CODES, Refusal, readPacket } from "./wire.ts";

const TLS_HANDSHAKE = 0x16;
/** For the first byte, and again from there to the startup message. */
const SILENCE_MS = 10_000;
const HANG_UP_MS = 2000;

/** Gives `accept` the connections that are not HTTP. */
export function sharePort(http: HttpServer, accept: (socket: Socket, beginsTls: boolean) => void): void {
  const listeners = http.listeners("connection");
  http.removeAllListeners("connection").on("connection", (socket: Socket) => {
    const drop = (): void => void socket.destroy();
    socket.on("error", drop).on("end", drop).setTimeout(SILENCE_MS, drop);
    socket.once("data", (first: Buffer) => {
      socket.off("end", drop).off("timeout", drop).setTimeout(0).pause().unshift(first);
      // A packet begins with its length, whose first byte is 0.
      if (first[0] === 0 || first[0] === TLS_HANDSHAKE) return accept(socket, first[0] === TLS_HANDSHAKE);
      for (const listener of listeners) listener.call(http, socket);
      socket.resume();
    });
  });
}

export class Gateway {
  readonly #agent: Pick<AgentView, "node">;
  readonly #slots: PrimarySlots;
  readonly #open = new Map<Conversation, Login>();

  constructor(agent: Pick<AgentView, "node">, slots: PrimarySlots) {
    this.#agent = agent;
    this.#slots = slots;
  }

  async accept(socket: Socket, beginsTls: boolean): Promise<void> {
    // A stranger must not cost an agent a TLS handshake where no binding has this address.
    if (!allowsLogicalReplication(this.#agent.node.config.properties.postgresql.config)) return void socket.destroy();
    const timer = setTimeout(() => socket.destroy(), SILENCE_MS);
    let client = socket.setNoDelay(true).setKeepAlive(true, SILENCE_MS);
    try {
      if (beginsTls) client = this.#secure(socket);
      let packet = await readPacket(client);
      if (packet.readUInt32BE(4) === REQUEST_CODES.gss) {
        client.write("N");
        packet = await readPacket(client);
      }
      if (packet.readUInt32BE(4) === REQUEST_CODES.tls && client === socket) {
        socket.write("S");
        client = this.#secure(socket);
        packet = await readPacket(client);
      }
      if (packet.readUInt32BE(4) === REQUEST_CODES.cancel) await once(this.#dial().end(packet).resume(), "close");
      else {
        clearTimeout(timer);
        await this.#converse(client, judgeStartup(parseStartup(packet)));
      }
    } catch (error) {
      const refusal = error instanceof Refusal ? error : new Refusal(NOT_NOW, describeError(error));
      if (client.writable) client.write(errorMessage(refusal));
    } finally {
      clearTimeout(timer);
      client.resume().end();
      setTimeout(() => socket.destroy(), HANG_UP_MS).unref();
    }
  }

  /** A WAL sender would keep PostgreSQL from stopping until its consumer had confirmed everything. */
  dismiss(): void {
    for (const conversation of this.#open.keys()) conversation.abort();
  }

  async #converse(client: Socket, login: Login): Promise<void> {
    const server = this.#slots.requireServer();
    if (server.config.properties.postgresql.require_tls && !(client instanceof TLSSocket))
      throw new Refusal("28000", "this instance requires TLS: connect with sslmode=require");
    const senders = [...this.#open.values()].filter(({ isSender }) => isSender).length;
    if (this.#open.size >= LIMITS.sessions || (login.isSender && senders >= LIMITS.senders)) {
      const limits = `${LIMITS.sessions} connections, of which ${LIMITS.senders} for replication`;
      throw new Refusal("53300", `bindings with REPLICATION have at most ${limits}: close one`);
    }
    const postgres = this.#dial();
    const conversation = new Conversation({ client, postgres, login, server, slots: this.#slots });
    // It counts for as long as its backend lives, which may be longer than its client does.
    this.#open.set(conversation, login);
    postgres.on("close", () => this.#open.delete(conversation));
    await conversation.run();
  }

  #secure(socket: Socket): TLSSocket {
    const { certificate, private_key } = this.#agent.node.config.properties.postgresql.tls;
    const options = { isServer: true, cert: certificate, key: private_key, ALPNProtocols: ["postgresql"] };
    return new TLSSocket(socket, options).on("error", () => socket.destroy());
  }

  #dial(): Socket {
    const { config } = this.#agent.node;
    return connect({ path: `./.s.PGSQL.${memberOf(config, config.node_id).port}` }).on("error", () => {});
  }
}
