import { randomInt } from "node:crypto";
import { connect, createServer, type Server } from "node:net";
import { errorCode, HowdahError } from "@howdah/contracts";

// Below the range that systems hand to outgoing connections, so none of those takes a port while its owner restarts.
const FIRST_PORT = 15_000;
const LAST_PORT = 32_000;

/** Ports that nothing listens on now and that `reserved` does not hold. */
export async function findFreePorts(host: string, count: number, reserved: Iterable<number> = []): Promise<number[]> {
  const tried = new Set(reserved);
  const found: number[] = [];
  const start = randomInt(LAST_PORT - FIRST_PORT);
  for (let step = 0; step < LAST_PORT - FIRST_PORT && found.length < count; step++) {
    const port = FIRST_PORT + ((start + step) % (LAST_PORT - FIRST_PORT));
    if (!tried.has(port) && (await isPortFree(host, port))) found.push(port);
  }
  if (found.length === count) return found;
  throw new HowdahError("unavailable", "NoFreePort", `No port between ${FIRST_PORT} and ${LAST_PORT} is free.`, {
    hint: "Delete instances that are no longer needed.",
  });
}

export async function isPortFree(host: string, port: number): Promise<boolean> {
  const server = createServer();
  try {
    await listen(server, host, port);
  } catch (error) {
    if (errorCode(error) === "PortTaken") return false;
    throw error;
  }
  await new Promise((resolve) => server.close(resolve));
  return true;
}

export function isListening(host: string, port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect({ host, port, timeout: 2000 });
    const answer = (listening: boolean) => (): void => {
      socket.destroy();
      resolve(listening);
    };
    socket.on("connect", answer(true)).on("error", answer(false)).on("timeout", answer(false));
  });
}

export function listen(server: Server, host: string, port: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const listening = (): void => {
      server.off("error", failed);
      resolve();
    };
    const failed = (error: Error): void => {
      server.off("listening", listening);
      const hint = "Stop the program that listens there.";
      const taken = new HowdahError("unavailable", "PortTaken", `Port ${port} on ${host} is taken.`, { hint });
      reject(errorCode(error) === "EADDRINUSE" ? taken : error);
    };
    server.once("error", failed).once("listening", listening).listen({ host, port, backlog: 4096 });
  });
}

/** `host:port`, with an IPv6 address in brackets. */
export function authority(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
