import { createServer, type RequestListener } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import { type ErrorBody, errorCode, HowdahError } from "@howdah/contracts";
import { authority, listen } from "@howdah/host";
import type { KeyPair } from "../settings/certificates.ts";

interface HttpServer {
  /** How this machine reaches it. */
  url: string;
  /** Until this is called, every request is told to come back later. */
  serve(app: RequestListener): void;
  /** For the connections to come. */
  renew(keyPair: KeyPair): void;
  close(): Promise<void>;
}

const CLOSE_GRACE_MS = 3000;
const LOOPBACK_FOR: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

/** Claims the port at once, so that a taken one is reported before anything slow has started. */
export async function openHttpServer(host: string, port: number, keyPair: KeyPair | null): Promise<HttpServer> {
  let app: RequestListener = stillStarting;
  const handle: RequestListener = (request, response) => app(request, response);
  const secure = keyPair && createSecureServer(keyPair, handle);
  const server = secure ?? createServer(handle);
  // Unlike the server's own list, this has those that never finish their TLS handshake.
  const sockets = new Set<Socket>();
  server.on("connection", (socket: Socket) => {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
  });
  await listen(server, host, port).catch((error: unknown) => {
    throw explain(error, host, port);
  });
  return {
    url: `${secure ? "https" : "http"}://${authority(LOOPBACK_FOR[host] ?? host, (server.address() as AddressInfo).port)}`,
    serve(ready: RequestListener): void {
      app = ready;
    },
    renew: (renewed) => secure?.setSecureContext(renewed),
    async close(): Promise<void> {
      const impatience = setTimeout(() => {
        for (const socket of sockets) socket.destroy();
      }, CLOSE_GRACE_MS);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(impatience);
    },
  };
}

function stillStarting(...[, response]: Parameters<RequestListener>): void {
  const body: ErrorBody = { error: "Starting", description: "Howdah is starting. Try again in a moment." };
  response.writeHead(503, { "content-type": "application/json", "retry-after": "1" }).end(JSON.stringify(body));
}

function explain(error: unknown, host: string, port: number): unknown {
  switch (errorCode(error)) {
    case "PortTaken":
      return new HowdahError("unavailable", "PortTaken", `Port ${port} on ${host} is taken.`, {
        hint: "Stop the program that listens there, or choose another with --port; 0 picks a free one.",
      });
    case "EACCES":
      return new HowdahError("invalid", "PortForbidden", `This user may not listen on port ${port}.`, {
        hint: "Choose one above 1023 with --port.",
      });
    case "EADDRNOTAVAIL":
    case "EAI_AGAIN":
    case "ENOTFOUND":
      return new HowdahError("invalid", "HostUnknown", `${host} is not an address of this machine.`, {
        hint: "Correct the setting host, or HOWDAH_HOST.",
      });
    default:
      return error;
  }
}
