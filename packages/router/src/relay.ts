import { connect, type Socket } from "node:net";
import type { Node } from "./primary.ts";

const CONNECT_TIMEOUT_MS = 2000;
const HANG_UP_TIMEOUT_MS = 2000;
export const SOCKET_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 };

/** Joins a client that is still paused to a node. False when the node cannot be reached; the client is then untouched. */
export function relay(client: Socket, { host, port }: Node): Promise<boolean> {
  return new Promise((resolve) => {
    const server = connect({ ...SOCKET_OPTIONS, host, port, timeout: CONNECT_TIMEOUT_MS });
    server.on("timeout", () => server.destroy());
    server.on("error", () => {});
    server.on("close", () => resolve(false));
    server.on("connect", () => {
      server.setTimeout(0);
      if (client.destroyed) server.destroy();
      else join(client, server);
      resolve(true);
    });
  });
}

/** Ends a connection with an error in PostgreSQL's own protocol, which clients show as they would the server's. */
export function refuse(client: Socket, message: string): void {
  const cannotConnectNow = "57P03";
  const fields = Buffer.from(`SFATAL\0VFATAL\0C${cannotConnectNow}\0M${message}\0\0`);
  const header = Buffer.alloc(5, "E");
  header.writeInt32BE(4 + fields.length, 1);
  client.write(Buffer.concat([header, fields]));
  hangUp(client);
}

/**
 * The client's end of input is passed on, and it may still wait for its answers. Pipes are fast enough: most of the
 * cost is in the kernel, and reading into a reused buffer (`onread`) saves nothing that can be measured.
 */
function join(client: Socket, server: Socket): void {
  client.pipe(server).pipe(client, { end: false });
  client.on("close", () => server.destroy());
  server.on("close", () => hangUp(client.unpipe(server)));
}

/** Closing with the client's bytes unread would reset the connection, and could lose the words that say why it ends. */
function hangUp(client: Socket): void {
  client.resume().end(() => setTimeout(() => client.destroy(), HANG_UP_TIMEOUT_MS).unref());
}
