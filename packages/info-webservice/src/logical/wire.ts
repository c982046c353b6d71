// As much of PostgreSQL's frontend/backend protocol as the gateway needs. Text is Latin-1, which keeps any client's bytes.
import { once } from "node:events";
import type { Duplex } from "node:stream";

export const REQUEST_CODES = { cancel: 80877102, tls: 80877103, gss: 80877104 };
/** A message's type and length. */
export const HEADER_BYTES = 5;
const LONGEST_STARTUP = 10_000;

/** What the client is told before the gateway hangs up. */
export class Refusal extends Error {
  readonly sqlState: string;

  constructor(sqlState: string, message: string) {
    super(message);
    this.sqlState = sqlState;
  }
}

export function errorMessage({ sqlState, message }: Refusal): Buffer {
  return frame("E", `SFATAL\0VFATAL\0C${sqlState}\0M${message}\0\0`);
}

export function queryMessage(sql: string): Buffer {
  return frame("Q", `${sql}\0`);
}

/** Reads exactly that much, and leaves the rest in the stream. */
export async function readBytes(stream: Duplex, length: number): Promise<Buffer> {
  if (length === 0) return Buffer.alloc(0);
  for (;;) {
    const bytes: Buffer | null = stream.read(length);
    if (bytes?.length === length) return bytes;
    if (bytes || stream.readableEnded || stream.destroyed) throw new Error("The connection has ended.");
    await firstOf(stream, "readable", "end");
  }
}

/** Returns once the stream takes more. */
export async function send(stream: Duplex, bytes: Buffer): Promise<void> {
  if (stream.destroyed) throw new Error("The connection has ended.");
  if (!stream.write(bytes)) await firstOf(stream, "drain");
}

/** A packet without a type: the startup message, or a request that may come before it. */
export async function readPacket(stream: Duplex): Promise<Buffer> {
  const header = await readBytes(stream, 4);
  const length = header.readUInt32BE(0);
  if (length < 8 || length > LONGEST_STARTUP) throw new Error("It does not speak PostgreSQL's protocol.");
  return Buffer.concat([header, await readBytes(stream, length - 4)]);
}

export interface Startup {
  version: number;
  parameters: Map<string, string>;
}

/** As in PostgreSQL, the last value of a name counts. */
export function parseStartup(packet: Buffer): Startup {
  const words = packet.toString("latin1", 8).split("\0");
  const parameters = new Map<string, string>();
  for (let at = 0; words[at]; at += 2) parameters.set(words[at] ?? "", words[at + 1] ?? "");
  return { version: packet.readUInt32BE(4), parameters };
}

export function renderStartup({ version, parameters }: Startup): Buffer {
  const packet = Buffer.from(`${"\0".repeat(8)}${[...parameters].flat().join("\0")}\0\0`, "latin1");
  packet.writeUInt32BE(packet.length, 0);
  packet.writeUInt32BE(version, 4);
  return packet;
}

/** Finds where messages begin in a stream, without gathering them: a row may have a gigabyte. */
export class MessageScanner {
  #partialHeader: Buffer = Buffer.alloc(0);
  #left = 0;
  #keeps = true;

  /** Calls `keep` with the type of each message that begins, and gives the bytes of those for which it says yes. */
  scan(chunk: Buffer, keep: (type: string) => boolean): Buffer[] {
    const bytes = this.#partialHeader.length > 0 ? Buffer.concat([this.#partialHeader, chunk]) : chunk;
    const kept: Buffer[] = [];
    let [at, from] = [0, 0];
    const flush = (): void => {
      if (this.#keeps && at > from) kept.push(bytes.subarray(from, at));
      from = at;
    };
    for (;;) {
      const taken = Math.min(this.#left, bytes.length - at);
      at += taken;
      this.#left -= taken;
      if (bytes.length - at < HEADER_BYTES) break;
      const keeps = keep(bytes.toString("latin1", at, at + 1));
      if (keeps !== this.#keeps) flush();
      this.#keeps = keeps;
      this.#left = 1 + bytes.readUInt32BE(at + 1);
    }
    flush();
    this.#partialHeader = bytes.subarray(at);
    return kept;
  }

  get isBetweenMessages(): boolean {
    return this.#left === 0;
  }
}

function frame(type: string, body: string): Buffer {
  const message = Buffer.from(`${type}\0\0\0\0${body}`, "latin1");
  message.writeUInt32BE(message.length - 1, 1);
  return message;
}

async function firstOf(stream: Duplex, ...events: string[]): Promise<void> {
  const done = new AbortController();
  const waits = [...events, "close"].map((event) => once(stream, event, { signal: done.signal }));
  await Promise.race(waits).finally(() => done.abort());
}
