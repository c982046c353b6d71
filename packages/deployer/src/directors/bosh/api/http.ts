// One HTTPS exchange with a Director, its UAA or its config server. No redirect is followed: requests carry secrets.
import type { IncomingHttpHeaders } from "node:http";
import { Agent, request } from "node:https";
import { createSecureContext } from "node:tls";
import { describeError, errorCode, HowdahError, tryParseJson } from "@howdah/contracts";
import type { ZodType } from "zod";

export interface Call {
  method?: "GET" | "POST" | "PUT" | "DELETE";
  path: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  body?: string | Buffer;
  signal?: AbortSignal | undefined;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

const UNREACHABLE = "DirectorUnreachable";
const SILENCE_MS = 30_000;
/** Shorter than the servers' own, so that they seldom close a connection as it is being used. */
const IDLE_MS = 4000;
const MAX_REPLY_BYTES = 64 * 1024 ** 2;
const MAX_CONNECTIONS = 16;

export class Server {
  /** Starts a sentence, such as "The BOSH Director". */
  readonly name: string;
  readonly #url: string;
  readonly #agent: Agent;

  constructor(name: string, url: string, ca: string | undefined) {
    this.name = name;
    this.#url = url.replace(/\/+$/, "");
    const secureContext = createSecureContext(ca ? { ca } : {});
    this.#agent = new Agent({ keepAlive: true, timeout: IDLE_MS, maxSockets: MAX_CONNECTIONS, secureContext });
  }

  /** Throws what `isUnreachable` knows when there is no reply, or a proxy's in its place. The call may have arrived. */
  async send(call: Call): Promise<Reply> {
    call.signal?.throwIfAborted();
    const reply = await this.#exchange(call).catch((error: unknown) => {
      call.signal?.throwIfAborted();
      throw this.#unreachable(errorCode(error) ?? describeError(error));
    });
    if (reply.status > 500) throw this.#unreachable(`HTTP ${reply.status}`);
    return reply;
  }

  /** Whatever the Content-Type, which many routes never set. The error quotes nothing, since replies hold secrets. */
  read<T>(reply: Reply, schema: ZodType<T>): T {
    const parsed = schema.safeParse(tryParseJson(reply.body.toString()));
    if (parsed.success) return parsed.data;
    const message = `${this.name} gave an answer that Howdah cannot read (HTTP ${reply.status}).`;
    throw new HowdahError("unavailable", "DirectorAnswer", message, { hint: CHECK_SETTINGS });
  }

  #exchange(call: Call): Promise<Reply> {
    const { method = "GET", path, query, headers, body, signal } = call;
    const url = this.#url + path + (query ? `?${new URLSearchParams(query)}` : "");
    return new Promise((resolve, reject) => {
      const sent = request(url, { method, headers, signal, agent: this.#agent, timeout: SILENCE_MS }, (response) => {
        const chunks: Buffer[] = [];
        let bytes = 0;
        response.on("data", (chunk: Buffer) => {
          chunks.push(chunk);
          bytes += chunk.length;
          if (bytes > MAX_REPLY_BYTES) sent.destroy(new Error("its answer passes 64 MiB"));
        });
        response.on("error", reject).on("end", () => {
          resolve({ status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(chunks) });
        });
      });
      sent.on("timeout", () => sent.destroy(new Error(`silent for ${SILENCE_MS / 1000} s`)));
      sent.on("error", (error) => {
        const wasStale = sent.reusedSocket && errorCode(error) === "ECONNRESET";
        if (wasStale && method === "GET") resolve(this.#exchange(call));
        else reject(error);
      });
      sent.end(body);
    });
  }

  #unreachable(reason: string): HowdahError {
    const hint = /CERT|SIGNATURE|ISSUER/.test(reason)
      ? "Its certificate is not trusted: the operator should check director.url and director.ca_file."
      : `Try again later. ${CHECK_SETTINGS}`;
    return new HowdahError("unavailable", UNREACHABLE, `${this.name} cannot be reached (${reason}).`, { hint });
  }
}

export const CHECK_SETTINGS = "If it lasts, the operator should check the settings under director.";

export function isUnreachable(error: unknown): boolean {
  return errorCode(error) === UNREACHABLE;
}
