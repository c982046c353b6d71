// A hook's calls to the agents' peer ports.
import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { request } from "node:https";
import { json } from "node:stream/consumers";
import { type AgentConfig, agentRefusal, agentStatus, HowdahError } from "@howdah/contracts";
import { sharedKeyClient } from "@howdah/host";
import * as z from "zod";
import { memberOf } from "../config.ts";
import { answering, type View } from "./view.ts";

export const POLL_MS = 200;

const PEER_TIMEOUT_MS = 3000;
/** A node whose own agent is silent counts as broken, and nothing waits for it. So it gets longer. */
const OWN_TIMEOUT_MS = 20_000;
/** The checkpoint that comes first may have much to write. */
const HANDOVER_TIMEOUT_MS = 600_000;

export async function look(config: AgentConfig): Promise<View> {
  const nodes = await Promise.all(
    config.members.map(async ({ id }) => {
      const asking = call(config, id, "/v1/status", id === config.node_id ? OWN_TIMEOUT_MS : PEER_TIMEOUT_MS);
      return [id, await asking.then((data) => agentStatus.parse(data)).catch(() => null)] as const;
    }),
  );
  return { self: config.node_id, founder: config.founder_id, nodes: new Map(nodes) };
}

/** Tells those that believe otherwise. Whoever misses it shows that in the next view, and is told again. */
export async function announce(config: AgentConfig, view: View, leaving: boolean): Promise<void> {
  const { self } = view;
  const behind = answering(view).filter(({ members }) => members?.some((it) => it.id === self && it.voter === leaving));
  const body = { id: self, leaving };
  await Promise.allSettled(behind.map(({ id }) => call(config, id, "/v1/departure", PEER_TIMEOUT_MS, body)));
}

/** Returns once the primary has stepped down. With null, it picks the successor; with its own id, it restarts. */
export async function handOver(config: AgentConfig, primary: string, to: string | null): Promise<void> {
  await call(config, primary, "/v1/switchover", HANDOVER_TIMEOUT_MS, { to });
}

async function call(config: AgentConfig, id: string, path: string, timeoutMs: number, body?: object): Promise<unknown> {
  const { host, peer_port } = memberOf(config, id);
  const sent = request({
    ...sharedKeyClient(config.properties["postgresql-info-webservice"].password),
    // A VM reaches itself even while its DNS is down.
    host: id === config.node_id ? "127.0.0.1" : host,
    port: peer_port,
    path,
    method: body ? "POST" : "GET",
    agent: false,
    signal: AbortSignal.timeout(timeoutMs),
  });
  // Errors before the response reject `once`, and later ones end the response.
  sent.on("error", () => {}).end(body && JSON.stringify(body));
  const [response] = (await once(sent, "response")) as [IncomingMessage];
  const { data } = z.object({ data: z.unknown() }).parse(await json(response));
  if (response.statusCode === 200) return data;
  const { kind, error, description } = agentRefusal.parse(data);
  throw new HowdahError(kind, error, description);
}
