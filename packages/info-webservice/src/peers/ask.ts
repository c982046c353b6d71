import { request } from "node:https";
import { json } from "node:stream/consumers";
import type { AgentConfig } from "@howdah/contracts";
import { sharedKeyClient } from "@howdah/host";
import * as z from "zod";
import { memberOf } from "../config.ts";

interface Question<T> {
  path: string;
  /** With a body, it is a POST. */
  body?: object;
  answer: z.ZodType<T>;
  timeoutMs: number;
}

/** Null when the peer is silent, or refuses. */
export function askPeer<T>(config: AgentConfig, id: string, question: Question<T>): Promise<T | null> {
  const { path, body, answer, timeoutMs } = question;
  const key = sharedKeyClient(config.properties["postgresql-info-webservice"].password);
  return new Promise<unknown>((resolve, reject) => {
    const { host, peer_port: port } = memberOf(config, id);
    const target = { host, port, path, method: body ? "POST" : "GET" };
    request({ ...key, ...target, agent: false, signal: AbortSignal.timeout(timeoutMs) }, (reply) =>
      resolve(json(reply)),
    )
      .on("error", reject)
      .end(body && JSON.stringify(body));
  })
    .then((reply) => answer.parse(z.object({ data: z.unknown() }).parse(reply).data))
    .catch(() => null);
}
