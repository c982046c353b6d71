import { createSecureContext, type SecureContext } from "node:tls";
import type { RouterConfig } from "@howdah/contracts";
import { type Greeting, TLS_HANDSHAKE } from "./greeting.ts";
import { relay, sendCancel } from "./relay.ts";

type Settings = NonNullable<RouterConfig["own_node"]>;

/** The record's header, the handshake's, the version and the random bytes. */
const SESSION_ID_OFFSET = 5 + 4 + 2 + 32;
const SERVER_NAME = 0;

export class OwnNode {
  /** For telling a client why it is refused, once it has begun its handshake. */
  readonly tls: SecureContext;
  readonly #settings: Settings;
  #sessions = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.tls = createSecureContext({ cert: settings.certificate, key: settings.private_key });
  }

  /** Says whether the client has asked for this node. If so, it has been joined to it, or closed. */
  async take(greeting: Greeting): Promise<boolean> {
    const { names, host, port, other_poolers } = this.#settings;
    if (greeting.cancels && !greeting.isForwarded) {
      if (this.#sessions > 0) sendCancel(greeting.bytes, { host, port });
      for (const router of other_poolers) sendCancel(greeting.forwarded, router);
    }
    await greeting.readHandshake();
    const name = serverNameIn(greeting.bytes);
    if (!name || !names.some((own) => `${name}.`.startsWith(`${own.toLowerCase()}.`))) return false;
    const server = await relay(greeting, { host, port });
    if (server) {
      this.#sessions++;
      server.on("close", () => this.#sessions--);
    } else greeting.client.destroy();
    return true;
  }
}

/** Null unless the bytes begin with a ClientHello that names a server. */
export function serverNameIn(bytes: Buffer): string | null {
  if (bytes[0] !== TLS_HANDSHAKE) return null;
  try {
    let at = SESSION_ID_OFFSET;
    // The session id, the cipher suites and the compression methods each begin with their length.
    for (const width of [1, 2, 1]) at += width + bytes.readUIntBE(at, width);
    for (at += 2; bytes.readUInt16BE(at) !== SERVER_NAME; ) at += 4 + bytes.readUInt16BE(at + 2);
    // The extension's header, the list's length, and the kind of name come first.
    const lengthAt = at + 4 + 2 + 1;
    return bytes.toString("latin1", lengthAt + 2, lengthAt + 2 + bytes.readUInt16BE(lengthAt)).toLowerCase();
  } catch {
    return null;
  }
}
