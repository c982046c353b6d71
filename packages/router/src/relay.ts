import { connect, type Socket } from "node:net";
import type { Node } from "./primary.ts";

const CONNECT_TIMEOUT_MS = 2000;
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
      // The server's last words, which say why it ends the session, must still reach the client.
      server.on("close", () => client.destroySoon());
      client.on("close", () => server.destroySoon());
      if (client.destroyed) server.destroy();
      else client.pipe(server).pipe(client);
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
  // Closing with the client's greeting unread would reset the connection, and could lose the message.
  client.resume().end(Buffer.concat([header, fields]));
  client.setTimeout(CONNECT_TIMEOUT_MS, () => client.destroy());
}
