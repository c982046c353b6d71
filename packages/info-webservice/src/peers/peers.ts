// Gossip travels as lines of JSON, on connections to the peer port that are upgraded from HTTP.
import type { IncomingMessage } from "node:http";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import type { AgentConfig } from "@howdah/contracts";
import { peerPasswordOf } from "@howdah/host";
import { peersOf } from "../config.ts";
import { type Message, message, type NodeEvent } from "../election/index.ts";
import { LINK_PROTOCOL, Link, SENDER_HEADER } from "./link.ts";

export class Peers {
  readonly #links = new Map<string, Link>();
  readonly #incoming = new Map<string, Duplex>();
  readonly #dispatch: (event: NodeEvent) => void;

  constructor(dispatch: (event: NodeEvent) => void) {
    this.#dispatch = dispatch;
  }

  configure(config: AgentConfig): void {
    const password = peerPasswordOf(config.properties);
    const peers = peersOf(config);
    for (const [id, link] of this.#links) {
      const { host, peer_port } = link.options.peer;
      if (peers.some((peer) => peer.id === id && peer.host === host && peer.peer_port === peer_port)) continue;
      link.close();
      this.#links.delete(id);
    }
    for (const peer of peers.filter(({ id }) => !this.#links.has(id))) {
      const onRefused = (): void => this.#dispatch({ kind: "peer-gone", id: peer.id });
      this.#links.set(peer.id, new Link({ self: config.node_id, peer, password, onRefused }));
    }
  }

  close(): void {
    for (const link of this.#links.values()) link.close();
    for (const socket of this.#incoming.values()) socket.destroy();
    this.#links.clear();
  }

  get includeLegacyAgent(): boolean {
    return [...this.#links.values()].some(({ leadsToLegacyAgent }) => leadsToLegacyAgent);
  }

  send(to: string, content: Message): void {
    this.#links.get(to)?.send(`${JSON.stringify(content)}\n`);
  }

  renew(id: string): void {
    this.#links.get(id)?.renew();
  }

  /** Takes a connection whose TLS handshake has proven that it comes from this cluster. */
  accept({ headers }: IncomingMessage, socket: Duplex): void {
    const from = String(headers[SENDER_HEADER]);
    const hangUp = (): void => void socket.destroy();
    socket.on("error", hangUp).on("end", hangUp);
    if (headers.upgrade !== LINK_PROTOCOL || !this.#links.has(from)) {
      hangUp();
      return;
    }
    this.#incoming.get(from)?.destroy();
    this.#incoming.set(from, socket);
    socket.write(`HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: ${LINK_PROTOCOL}\r\n\r\n`);
    createInterface({ input: socket })
      .on("error", hangUp)
      .on("line", (line) => {
        const received = parseMessage(line);
        if (received?.from === from) this.#dispatch({ kind: "message", message: received });
      });
    this.#links.get(from)?.dial();
  }
}

function parseMessage(line: string): Message | null {
  try {
    return message.parse(JSON.parse(line));
  } catch {
    return null;
  }
}
