import { connect, type Socket } from "node:net";
import { type SecureContext, TLSSocket } from "node:tls";
import { type Greeting, TLS_ACCEPTED, TLS_REQUEST } from "./greeting.ts";

const CONNECT_TIMEOUT_MS = 2000;
const HANG_UP_TIMEOUT_MS = 2000;
export const SOCKET_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 };

/** Every read from a node lands here, and is copied out before the next. Node.js would allocate this much for each. */
const READ_BUFFER = Buffer.allocUnsafe(64 * 1024);

/** Joins a client to a server. Null when that cannot be reached, so that another may be tried. Rejects if the client leaves. */
export async function relay(
  greeting: Greeting,
  { host, port }: { host: string; port: number },
): Promise<Socket | null> {
  const { client } = greeting;
  await greeting.readHandshake();
  return new Promise((resolve, reject) => {
    const fail = (): void => (client.destroyed ? reject(new Error("The client has left.")) : resolve(null));
    if (client.destroyed) return fail();
    let isJoined = false;
    const begin = (): void => {
      isJoined = true;
      join(greeting, server);
      resolve(server);
    };
    // Returning false stops the reading until `resume`. Node.js offers `onread` only for sockets that we open.
    const callback = (length: number): boolean => {
      if (isJoined) return client.write(Buffer.from(READ_BUFFER.subarray(0, length)));
      if (READ_BUFFER.toString("latin1", 0, length) === TLS_ACCEPTED) begin();
      else client.destroy();
      return true;
    };
    const onread = { buffer: READ_BUFFER, callback };
    const server = connect({ ...SOCKET_OPTIONS, host, port, onread, timeout: CONNECT_TIMEOUT_MS });
    const abandon = (): void => void server.destroy();
    client.on("close", abandon);
    server.on("timeout", abandon).on("error", () => {});
    server.on("close", () => {
      client.off("close", abandon);
      if (!isJoined) fail();
    });
    server.on("connect", () => {
      server.setTimeout(0);
      if (client.destroyed) abandon();
      else if (greeting.hasAcceptedTls) server.write(TLS_REQUEST);
      else begin();
    });
  });
}

/**
 * A request to cancel does not say where its session is. A server ignores one that is not for it. The server closes the
 * connection, as with libpq: PgBouncer may drop the request of a client that has left.
 */
export function sendCancel(request: Buffer, { host, port }: { host: string; port: number }): void {
  connect({ host, port, signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) })
    .on("error", () => {})
    .resume()
    .write(request);
}

/** Ends a connection with an error in PostgreSQL's own protocol, which clients show as they would the server's. */
export function refuse(greeting: Greeting, message: string, secureContext?: SecureContext): void {
  const { client } = greeting;
  const handshake = greeting.detach();
  const cannotConnectNow = "57P03";
  const fields = Buffer.from(`SFATAL\0VFATAL\0C${cannotConnectNow}\0M${message}\0\0`);
  const header = Buffer.alloc(5, "E");
  header.writeInt32BE(4 + fields.length, 1);
  const error = Buffer.concat([header, fields]);
  if (greeting.hasAcceptedTls && secureContext) {
    client.pause().unshift(handshake);
    const secure = new TLSSocket(client, { isServer: true, secureContext }).on("error", () => {});
    secure.once("data", () => secure.end(error));
    setTimeout(() => secure.destroy(), HANG_UP_TIMEOUT_MS).unref();
    return;
  }
  // A client that awaits a TLS handshake could not read it.
  if (!greeting.hasAcceptedTls) client.write(error);
  hangUp(client);
}

function join(greeting: Greeting, server: Socket): void {
  const { client } = greeting;
  server.write(greeting.detach());
  const forward = (chunk: Buffer): void => {
    if (!server.write(chunk)) client.pause();
  };
  server.on("drain", () => client.resume());
  client.on("drain", () => server.resume());
  // A client that has finished sending may still wait for its answers.
  if (client.readableEnded) server.end();
  else client.on("end", () => server.end());
  server.on("close", () => hangUp(client.off("data", forward)));
  client.on("data", forward).resume();
}

/** Closing with the client's bytes unread would reset the connection, and could lose the words that say why it ends. */
function hangUp(client: Socket): void {
  client.resume().end(() => setTimeout(() => client.destroy(), HANG_UP_TIMEOUT_MS).unref());
}
