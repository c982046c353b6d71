// What a client sends before it needs a server. PostgreSQL forks for every socket, so the router reads this much itself:
// a socket that stays silent, or leaves while it is held, never reaches a node.
import { EventEmitter, once } from "node:events";
import type { Socket } from "node:net";

/** For the first packet, and again for the first record of a TLS handshake. */
export const SILENCE_MS = 10_000;
/** PostgreSQL's own limits for a startup packet. */
export const SHORTEST_PACKET = 8;
export const LONGEST_PACKET = 10_004;
/** A client whose request to cancel cannot be delivered this soon after it has left is forgotten. */
const CANCEL_MS = 2000;
/** No client sends this much before it has heard from the server. */
const MOST_BYTES = 64 * 1024;

const REQUEST_CODES = { cancel: 80877102, tls: 80877103, gss: 80877104 };
/** Our own, for a request to cancel that one router passes to another. That one passes it no further. */
const FORWARDED_CANCEL = 80880424;
export const TLS_REQUEST = Buffer.from("0000000804d2162f", "hex");
export const TLS_ACCEPTED = "S";
const GSS_DECLINED = "N";
/** The first byte of a TLS handshake. Since PostgreSQL 17, a client may begin with it. */
export const TLS_HANDSHAKE = 0x16;
const TLS_HEADER = 5;

export class Greeting {
  readonly client: Socket;
  /** The client has been told that TLS is on, so the server has yet to be asked for it. */
  hasAcceptedTls = false;
  /** Another router has sent this request to cancel. */
  isForwarded = false;
  readonly #silenceMs: number;
  readonly #news = new EventEmitter<{ change: [] }>();
  #bytes: Buffer = Buffer.alloc(0);
  #code: number | null = null;

  constructor(client: Socket, silenceMs: number) {
    this.client = client;
    this.#silenceMs = silenceMs;
    client.on("data", this.#receive).on("end", this.#leave).on("close", this.#wake);
  }

  /** Resolves once the client has asked for something whole. Otherwise its socket is closed, and this rejects. */
  readRequest(): Promise<void> {
    return this.#inTime(async () => {
      await this.#readPacket();
      if (this.#code !== REQUEST_CODES.gss) return;
      // No instance has Kerberos.
      this.#answer(GSS_DECLINED);
      await this.#readPacket();
    });
  }

  /** What has been read and is for the server. */
  get bytes(): Buffer {
    return this.#bytes;
  }

  get cancels(): boolean {
    return this.#bytes.length >= SHORTEST_PACKET && this.#bytes.readUInt32BE(4) === REQUEST_CODES.cancel;
  }

  /** This request to cancel, as another router gets it. */
  get forwarded(): Buffer {
    const copy = Buffer.from(this.#bytes);
    copy.writeUInt32BE(FORWARDED_CANCEL, 4);
    return copy;
  }

  /**
   * Afterwards an error can reach the client only inside TLS. Every node and PgBouncer offers TLS, so the router may say
   * so for them. It rejects as `readRequest` does.
   */
  async readHandshake(): Promise<void> {
    if (this.#code !== REQUEST_CODES.tls || this.hasAcceptedTls) return;
    this.hasAcceptedTls = true;
    this.#answer(TLS_ACCEPTED);
    await this.#inTime(() => this.#readRecord());
  }

  /** Stops reading, and gives what is for the server. */
  detach(): Buffer {
    this.client.off("data", this.#receive).off("end", this.#leave).off("close", this.#wake);
    const bytes = this.#bytes;
    this.#bytes = Buffer.alloc(0);
    return bytes;
  }

  async #readPacket(): Promise<void> {
    this.#code = null;
    await this.#read(1);
    if (this.#bytes[0] === TLS_HANDSHAKE) return this.#readRecord();
    await this.#read(4);
    const length = this.#bytes.readUInt32BE(0);
    if (length < SHORTEST_PACKET || length > LONGEST_PACKET)
      throw new Error("It does not speak PostgreSQL's protocol.");
    await this.#read(length);
    this.isForwarded = this.#bytes.readUInt32BE(4) === FORWARDED_CANCEL;
    if (this.isForwarded) this.#bytes.writeUInt32BE(REQUEST_CODES.cancel, 4);
    this.#code = this.#bytes.readUInt32BE(4);
  }

  async #readRecord(): Promise<void> {
    await this.#read(TLS_HEADER);
    if (this.#bytes[0] !== TLS_HANDSHAKE) throw new Error("It does not begin a TLS handshake.");
    await this.#read(TLS_HEADER + this.#bytes.readUInt16BE(3));
  }

  async #read(length: number): Promise<void> {
    while (!this.client.destroyed && this.#bytes.length < length) await once(this.#news, "change");
    if (this.client.destroyed) throw new Error("The client has left.");
  }

  /** In place of the server, which then never sees the packet. */
  #answer(letter: string): void {
    this.#bytes = this.#bytes.subarray(this.#bytes.readUInt32BE(0));
    this.client.write(letter);
  }

  async #inTime(read: () => Promise<void>): Promise<void> {
    const timer = setTimeout(() => this.client.destroy(), this.#silenceMs);
    try {
      await read();
    } catch (error) {
      this.client.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  readonly #wake = (): void => void this.#news.emit("change");

  readonly #receive = (chunk: Buffer): void => {
    this.#bytes = Buffer.concat([this.#bytes, chunk]);
    if (this.#bytes.length > MOST_BYTES) this.client.destroy();
    this.#wake();
  };

  /** A login needs the client's answers, so one that has stopped sending has left. Many cancel and hang up at once. */
  readonly #leave = (): void => {
    if (this.cancels) setTimeout(() => this.client.destroy(), CANCEL_MS).unref();
    else this.client.destroy();
  };
}
