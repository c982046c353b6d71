import { request } from "node:https";
import type { Duplex } from "node:stream";
import { errorCode, type Member } from "@howdah/contracts";
import { type PeerPassword, sharedKeyClient } from "@howdah/host";

export const LINK_PROTOCOL = "howdah-gossip";
export const SENDER_HEADER = "howdah-node";
/** How a node without a running agent declines a link. */
export const HELD_ANSWER = "HTTP/1.1 503 Service Unavailable\r\ncontent-length: 0\r\n\r\n";

const DIAL_TIMEOUT_MS = 1500;
const LONGEST_REDIAL_MS = 500;
/** Each message repeats all of the one before, so none is worth queueing behind this much. */
const BACKLOG_BYTES = 256 * 1024;

export interface LinkOptions {
  self: string;
  peer: Member;
  password: PeerPassword;
  /** The peer's host says that nothing listens there, or the peer that it is held. */
  onRefused(): void;
}

/** The line on which this node talks to one peer. The peer talks back on a line of its own. */
export class Link {
  readonly options: LinkOptions;
  /** As of the last connection that was made. */
  leadsToLegacyAgent = false;
  #socket: Duplex | null = null;
  #connectedAtMs = 0;
  #latest: string | null = null;
  #dialing: AbortController | null = null;
  #redial: NodeJS.Timeout | undefined;
  #failures = 0;
  #closed = false;

  constructor(options: LinkOptions) {
    this.options = options;
    this.dial();
  }

  send(line: string): void {
    this.#latest = line;
    if (this.#socket && this.#socket.writableLength < BACKLOG_BYTES) this.#socket.write(line);
  }

  /** After a partition, TCP can take minutes to try again on a connection. A new one gets through at once. */
  renew(): void {
    if (performance.now() - this.#connectedAtMs > DIAL_TIMEOUT_MS) this.#socket?.destroy();
  }

  dial(): void {
    if (this.#closed || this.#socket || this.#dialing) return;
    clearTimeout(this.#redial);
    const { self, peer, password, onRefused } = this.options;
    const dialing = new AbortController();
    this.#dialing = dialing;
    const timeout = setTimeout(() => dialing.abort(), DIAL_TIMEOUT_MS);
    const headers = { connection: "upgrade", upgrade: LINK_PROTOCOL, [SENDER_HEADER]: self };
    const target = { host: peer.host, port: peer.peer_port, headers, agent: false, signal: dialing.signal };
    let isLegacy = false;
    const key = sharedKeyClient(password, (serverIsLegacy) => {
      isLegacy = serverIsLegacy;
    });
    request({ ...key, ...target }, ({ statusCode }) => {
      dialing.abort();
      if (statusCode === 503 && !this.#closed) onRefused();
    })
      .on("upgrade", (_, socket) => {
        this.leadsToLegacyAgent = isLegacy;
        this.#connected(socket.setNoDelay(true));
      })
      .on("error", (error) => errorCode(error) === "ECONNREFUSED" && !this.#closed && onRefused())
      .on("close", () => {
        clearTimeout(timeout);
        this.#dialing = null;
        if (this.#socket || this.#closed) return;
        this.#redial = setTimeout(() => this.dial(), Math.min(5 * 2 ** this.#failures++, LONGEST_REDIAL_MS));
      })
      .end();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#redial);
    this.#dialing?.abort();
    this.#socket?.destroy();
  }

  #connected(socket: Duplex): void {
    this.#socket = socket;
    this.#connectedAtMs = performance.now();
    this.#failures = 0;
    const hangUp = (): void => void socket.destroy();
    socket.on("error", hangUp).on("end", hangUp).resume();
    socket.on("close", () => {
      this.#socket = null;
      this.dial();
    });
    if (this.#latest) socket.write(this.#latest);
  }
}
