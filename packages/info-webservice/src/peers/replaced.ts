// A host that was given up as lost may return, and systemd then starts its nodes from their old configs. One of them
// alone lacks a majority, but two of three would serve, and so would a single node. So a node on a host asks the other
// hosts' routers, and holds itself if any has a later config of which it is no member.
import { request } from "node:https";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type AgentConfig,
  type ClusterConfig,
  CONFIG_IS_CURRENT,
  clusterConfig,
  describeError,
  type Membership,
  membership,
} from "@howdah/contracts";
import { type Logger, membershipKeyOf, sendRequest, sharedKeyClient } from "@howdah/host";
import type { NodeService } from "../node-service.ts";

const PAUSE_MS = 5000;
const ANSWER_TIMEOUT_MS = 1000;
const REPLACED = "This node has been replaced on another host, so it keeps PostgreSQL down.";

/** Before PostgreSQL starts. A config that the Director has written for this very start needs no check. */
export async function holdAtStartIfReplaced(config: AgentConfig, log: Logger): Promise<ClusterConfig | null> {
  const hold = process.env[CONFIG_IS_CURRENT] === "1" ? null : await holdIfReplaced(config);
  if (hold) log.warn(REPLACED);
  return hold;
}

/** Never returns. It is for a host that was only cut off, and has run on. */
export async function holdOnceReplaced(service: NodeService, log: Logger): Promise<void> {
  for (;;) {
    await sleep(PAUSE_MS, undefined, { ref: false });
    const hold = service.isHeld ? null : await holdIfReplaced(service.config);
    if (!hold) continue;
    log.warn(REPLACED);
    await service.configure(hold, { isFromPeer: true }).catch((error: unknown) => log.error(describeError(error)));
  }
}

/** Gives the cluster config that holds this node. */
async function holdIfReplaced(config: AgentConfig): Promise<ClusterConfig | null> {
  const { node_id, revision = 0, other_hosts, on_trial = false } = config;
  if (!other_hosts) return null;
  const key = membershipKeyOf(config.properties);
  const answers = await Promise.all(
    other_hosts.addresses.map((host) => askRouter(host, other_hosts.port, key).catch(() => null)),
  );
  const later = answers.find((answer) => answer && answer.revision > revision && !answer.members.includes(node_id));
  return later ? clusterConfig.parse({ ...config, on_trial, revision: later.revision, held: true }) : null;
}

async function askRouter(host: string, port: number, key: string): Promise<Membership> {
  const tls = sharedKeyClient({ current: key, legacy: key });
  const sent = request({ ...tls, host, port, agent: false, signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS) });
  return membership.parse(await json(await sendRequest(sent)));
}
