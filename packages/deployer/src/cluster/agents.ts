import { request } from "node:https";
import { text } from "node:stream/consumers";
import { type AgentStatus, agentRefusal, agentStatus, describeError, HowdahError } from "@howdah/contracts";
import { sharedKeyClient } from "@howdah/host";
import { type ZodType, z } from "zod";
import type { NodeAddress } from "../directors/director.ts";

/** The agents of one deployment, and the password that opens them. */
export interface Agents {
  nodes: NodeAddress[];
  password: string;
}

export interface NodeReading {
  node: NodeAddress;
  /** Null when the agent does not answer. */
  status: AgentStatus | null;
}

interface Call<T> {
  path: string;
  /** With a body, the call is a POST. */
  body?: object;
  answer: ZodType<T>;
  timeoutMs: number;
}

const STATUS_TIMEOUT_MS = 2000;
const envelope = z.object({ data: z.unknown() });

export function readNodes({ nodes, password }: Agents): Promise<NodeReading[]> {
  return Promise.all(nodes.map(async (node) => ({ node, status: await readStatus(node, password) })));
}

export function readStatus(node: NodeAddress, password: string): Promise<AgentStatus | null> {
  const call = { path: "/v1/status", answer: agentStatus, timeoutMs: STATUS_TIMEOUT_MS };
  return callAgent(node, password, call).catch(() => null);
}

/** Throws the agent's own refusal, or an "unavailable" error when there is no answer. */
export async function callAgent<T>(node: NodeAddress, password: string, call: Call<T>): Promise<T> {
  const { code, json } = await exchange(node, password, call).catch((error: unknown) => {
    throw new HowdahError("unavailable", "NodeUnreachable", `${node.id} does not answer: ${describeError(error)}.`);
  });
  const { data } = envelope.parse(JSON.parse(json));
  if (code === 200) return call.answer.parse(data);
  const { kind, error, description } = agentRefusal.parse(data);
  throw new HowdahError(kind, error, description);
}

function exchange(
  { host, peerPort }: NodeAddress,
  password: string,
  { path, body, timeoutMs }: Call<unknown>,
): Promise<{ code: number | undefined; json: string }> {
  return new Promise((resolve, reject) => {
    const target = { host, port: peerPort, path, method: body ? "POST" : "GET", agent: false };
    request({ ...sharedKeyClient(password), ...target, signal: AbortSignal.timeout(timeoutMs) }, (response) => {
      text(response).then((json) => resolve({ code: response.statusCode, json }), reject);
    })
      .on("error", reject)
      .end(body && JSON.stringify(body));
  });
}
