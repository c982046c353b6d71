import { request } from "node:https";
import type { Readable } from "node:stream";
import { json } from "node:stream/consumers";
import { type AgentConfig, unwrapAgentAnswer } from "@howdah/contracts";
import { peerPasswordOf, sendRequest, sharedKeyClient } from "@howdah/host";
import type { ZodType } from "zod";
import { memberOf } from "../config.ts";

export interface PeerCall {
  path: string;
  /** With a body, it is a POST. */
  body?: object;
  timeoutMs: number;
  /** In place of the member's own. */
  host?: string;
}

/** On a connection of its own. Throws the peer's refusal, or the cause of its silence. */
export async function callPeer(config: AgentConfig, id: string, call: PeerCall): Promise<unknown> {
  const member = memberOf(config, id);
  const { path, body, timeoutMs, host = member.host } = call;
  const key = sharedKeyClient(peerPasswordOf(config.properties));
  const target = { host, port: member.peer_port, path, method: body ? "POST" : "GET" };
  const sent = request({ ...key, ...target, agent: false, signal: AbortSignal.timeout(timeoutMs) });
  const response = await sendRequest(sent, body && JSON.stringify(body));
  return unwrapAgentAnswer(response.statusCode, await json(response));
}

/** The body of the answer to a POST. Reading it fails if it is cut off, or if nothing comes for `silenceMs`. */
export async function openPeerStream(
  config: AgentConfig,
  id: string,
  { path, silenceMs, signal }: { path: string; silenceMs: number; signal: AbortSignal },
): Promise<Readable> {
  const { host, peer_port: port } = memberOf(config, id);
  const key = sharedKeyClient(peerPasswordOf(config.properties));
  const sent = request({ ...key, host, port, path, method: "POST", agent: false, signal, timeout: silenceMs });
  sent.on("timeout", () => sent.destroy(new Error(`${id} has stopped sending.`)));
  const response = await sendRequest(sent);
  if (response.statusCode !== 200) unwrapAgentAnswer(response.statusCode, await json(response));
  return response;
}

/** Null when the peer is silent, or refuses. */
export function askPeer<T>(
  config: AgentConfig,
  id: string,
  call: PeerCall & { answer: ZodType<T> },
): Promise<T | null> {
  return callPeer(config, id, call)
    .then((data) => call.answer.parse(data))
    .catch(() => null);
}
