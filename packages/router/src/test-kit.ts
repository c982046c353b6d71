// Nodes for the router's tests. The router reads only a client's first packet, so any TCP server will do.
import { EventEmitter, once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { TERM_HEADER } from "@howdah/contracts";
import { listen } from "@howdah/host";
import { onTestFinished } from "vitest";
import type { Node } from "./health.ts";

export const HOST = "127.0.0.1";

/** A whole first packet, of protocol 3.0 and without parameters. */
export const STARTUP = Buffer.from("000000090003000000", "hex");

export interface TestNode {
  address: Node;
  /** From now on its agent says that it is the primary of this term. */
  serve(term: number): void;
  /** From now on its agent says that it streams in this term. */
  follow(term: number): void;
  /** From now on its agent does not say whether it streams. */
  hang(): void;
  /** The node's end of the next connection. */
  accept(): Promise<Socket>;
  /** Its agent goes on answering. */
  stopPostgres(): void;
}

export async function startNode(id: string): Promise<TestNode> {
  const news = new EventEmitter();
  let servedTerm: number | null = null;
  let replica: number | "no" | "silent" = "no";
  const agent = createHttpServer(({ url }, response) => {
    if (url === "/replica") {
      if (replica !== "silent") response.writeHead(replica === "no" ? 503 : 200, { [TERM_HEADER]: replica }).end();
      return;
    }
    const answer = (): void => void response.writeHead(200, { [TERM_HEADER]: String(servedTerm) }).end();
    if (servedTerm === null) news.once("serving", answer);
    else answer();
  });
  const postgres = createServer({ allowHalfOpen: true });
  return {
    address: { id, host: HOST, port: await listenForTest(postgres), info_port: await listenForTest(agent) },
    serve(term) {
      servedTerm = term;
      news.emit("serving");
    },
    follow(term) {
      replica = term;
    },
    hang() {
      replica = "silent";
    },
    accept: async () => (await once(postgres, "connection"))[0],
    stopPostgres: () => void postgres.close(),
  };
}

/** On a free port, until the test ends. */
export async function listenForTest(server: Server): Promise<number> {
  const sockets: Socket[] = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await listen(server, HOST, 0);
  return (server.address() as AddressInfo).port;
}

export function connectClient(port: number): Socket {
  const client = connect({ host: HOST, port, allowHalfOpen: true }).on("error", () => {});
  onTestFinished(() => void client.destroy());
  return client;
}

/** Both ends of a new connection through the router. */
export async function openSession(port: number, node: TestNode): Promise<{ client: Socket; server: Socket }> {
  const client = connectClient(port);
  client.write(STARTUP);
  const server = await node.accept();
  await read(server, STARTUP.length);
  return { client, server };
}

/** The next so many bytes. */
export async function read(socket: Socket, length: number): Promise<Buffer> {
  for (;;) {
    const bytes: Buffer | null = socket.read(length);
    if (bytes) return bytes;
    await once(socket, "readable");
  }
}

/** All that arrives until the other side stops sending. The socket may still send afterwards. */
export async function readToEnd(socket: Socket): Promise<Buffer> {
  const chunks: Buffer[] = [];
  await once(socket.on("data", (chunk: Buffer) => chunks.push(chunk)).resume(), "end");
  return Buffer.concat(chunks);
}
