import { randomInt } from "node:crypto";
import { type AddressInfo, connect, createServer, type Server } from "node:net";
import { errorCode, HowdahError } from "@howdah/contracts";

// Below the range that systems hand to outgoing connections, so none of those takes a port while its owner restarts.
const DEFAULT_RANGE = "15000-31999";

/** Ports that nothing listens on now and that `reserved` does not hold. */
export async function findFreePorts(host: string, count: number, reserved: Iterable<number> = []): Promise<number[]> {
  const tried = new Set(reserved);
  const found: number[] = [];
  const { first, last } = portRange();
  const size = last - first + 1;
  const start = randomInt(size);
  for (let step = 0; step < size && found.length < count; step++) {
    const port = first + ((start + step) % size);
    if (!tried.has(port) && (await isPortFree(host, port))) found.push(port);
  }
  if (found.length === count) return found;
  throw new HowdahError("unavailable", "NoFreePort", `Too few ports from ${first} to ${last} are free.`, {
    hint: "Delete instances that are no longer needed, or widen HOWDAH_PORT_RANGE.",
  });
}

/** From the system's own range, so it is none of those that a stopped node will need again. */
export async function findSystemPort(host: string): Promise<number> {
  const server = createServer();
  await listen(server, host, 0);
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

function portRange(): { first: number; last: number } {
  const range = process.env.HOWDAH_PORT_RANGE?.trim() || DEFAULT_RANGE;
  const [first = 0, last = 0] = /^(\d+)-(\d+)$/.exec(range)?.slice(1).map(Number) ?? [];
  if (first >= 1024 && first <= last && last <= 65_535) return { first, last };
  throw new HowdahError("invalid", "BadEnvironment", "HOWDAH_PORT_RANGE is not a range of ports from 1024 to 65535.", {
    hint: `Write it as ${DEFAULT_RANGE}, or unset it.`,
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
