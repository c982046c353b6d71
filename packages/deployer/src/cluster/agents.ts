import { Agent, request } from "node:https";
import { text } from "node:stream/consumers";
import {
  type AgentStatus,
  agentStatus,
  describeError,
  HowdahError,
  type SiteRole,
  unwrapAgentAnswer,
} from "@howdah/contracts";
import { type PeerPassword, sharedKeyClient } from "@howdah/host";
import type { ZodType } from "zod";

/** The agents of one deployment, and the password that opens them. */
export interface Agents {
  nodes: NodeAddress[];
  password: PeerPassword;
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
  /** Ends the waiting, not the command. */
  signal?: AbortSignal | undefined;
}

interface Answer {
  code: number | undefined;
  json: string;
}

/** Waits poll often, and a handshake costs both ends many times what a report does. */
const keptConnections = new Agent({ keepAlive: true, timeout: 2000, maxCachedSessions: 0 });
const STATUS_TIMEOUT_MS = 2000;

export function readNodes({ nodes, password }: Agents, timeoutMs?: number): Promise<NodeReading[]> {
  return Promise.all(nodes.map(async (node) => ({ node, status: await readStatus(node, password, timeoutMs) })));
}

export function readStatus(
  node: NodeAddress,
  password: PeerPassword,
  timeoutMs = STATUS_TIMEOUT_MS,
): Promise<AgentStatus | null> {
  const call = { path: "/v1/status", answer: agentStatus, timeoutMs };
  return callAgent(node, password, call).catch(() => null);
}

/** Throws the agent's own refusal, or an "unavailable" error when there is no answer. */
export async function callAgent<T>(node: NodeAddress, password: PeerPassword, call: Call<T>): Promise<T> {
  const { code, json } = await exchange(node, password, call).catch((error: unknown) => {
    throw new HowdahError("unavailable", "NodeUnreachable", `${node.id} does not answer: ${describeError(error)}.`);
  });
  return call.answer.parse(unwrapAgentAnswer(code, JSON.parse(json)));
}

/** A command gets a connection of its own. A report may be asked for again, should a kept one turn out to be dead. */
function exchange(node: NodeAddress, password: PeerPassword, call: Call<unknown>): Promise<Answer> {
  if (node.hasNoMachine) return Promise.reject(new Error("it has no VM"));
  const { path, body, timeoutMs } = call;
  const target = { host: node.host, port: node.peerPort, path, method: body ? "POST" : "GET" };
  const options = { ...sharedKeyClient(password), ...target, signal: AbortSignal.timeout(timeoutMs) };
  const send = (agent: Agent | false): Promise<Answer> =>
    new Promise((resolve, reject) => {
      const sent = request({ ...options, agent }, (response) => {
        text(response).then((json) => resolve({ code: response.statusCode, json }), reject);
      });
      sent.on("error", (error) =>
        sent.reusedSocket && !options.signal.aborted ? resolve(send(false)) : reject(error),
      );
      const giveUp = (): void => void sent.destroy(new Error("It is no longer needed."));
      call.signal?.addEventListener("abort", giveUp);
      sent.on("close", () => call.signal?.removeEventListener("abort", giveUp));
      sent.end(body && JSON.stringify(body));
    });
  return send(body ? false : keptConnections);
}

export interface NodeAddress {
  id: string;
  index: number;
  site?: string | undefined;
  site_role?: SiteRole | undefined;
  /** For the control plane. */
  host: string;
  /** Then `host` leads nowhere. */
  hasNoMachine?: true;
  /** PostgreSQL's port. */
  port: number;
  infoPort: number;
  peerPort: number;
  /** By an operator. */
  stopped: boolean;
  /** From a Director that can read the node's machine. `startupError` says why an agent did not start. `warnings` are about its addons. */
  facts?: {
    agentPid: number | null;
    dataDir: string;
    locksDir: string;
    startupError: string | null;
    warnings: string[];
  };
}

export interface Primary {
  node: NodeAddress;
  status: AgentStatus;
}
