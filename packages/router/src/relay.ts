import { connect, type Socket } from "node:net";

const CONNECT_TIMEOUT_MS = 2000;
const HANG_UP_TIMEOUT_MS = 2000;
export const SOCKET_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 };

/** Every read from a node lands here, and is copied out before the next. Node.js would allocate this much for each. */
const READ_BUFFER = Buffer.allocUnsafe(64 * 1024);

/** Joins a client that is still paused to a server. Null when that cannot be reached; the client is then untouched. */
export function relay(client: Socket, { host, port }: { host: string; port: number }): Promise<Socket | null> {
  return new Promise((resolve) => {
    // Returning false stops the reading until `resume`. Node.js offers `onread` only for sockets that we open.
    const onread = {
      buffer: READ_BUFFER,
      callback: (length: number): boolean => client.write(Buffer.from(READ_BUFFER.subarray(0, length))),
    };
    const server = connect({ ...SOCKET_OPTIONS, host, port, onread, timeout: CONNECT_TIMEOUT_MS });
    server.on("timeout", () => server.destroy());
    server.on("error", () => {});
    server.on("close", () => resolve(null));
    server.on("connect", () => {
      server.setTimeout(0);
      if (client.destroyed) server.destroy();
      else join(client, server);
      resolve(server);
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

function join(client: Socket, server: Socket): void {
  const forward = (chunk: Buffer): void => {
    if (!server.write(chunk)) client.pause();
  };
  server.on("drain", () => client.resume());
  client.on("drain", () => server.resume());
  // A client that has finished sending may still wait for its answers.
  client.on("end", () => server.end());
  client.on("close", () => server.destroy());
  server.on("close", () => hangUp(client.off("data", forward)));
  client.on("data", forward).resume();
}

/** Closing with the client's bytes unread would reset the connection, and could lose the words that say why it ends. */
function hangUp(client: Socket): void {
  client.resume().end(() => setTimeout(() => client.destroy(), HANG_UP_TIMEOUT_MS).unref());
}
