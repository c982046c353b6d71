// A host that was given up as lost may return, and systemd then starts its nodes from their old configs. One of them
// alone lacks a majority, but two of three would serve, and so would a single node. So a node on a host asks the other
// hosts, and holds itself if any has a later config of which it is no member.
import { setTimeout as sleep } from "node:timers/promises";
import {
  type AgentConfig,
  type ClusterConfig,
  CONFIG_IS_CURRENT,
  clusterConfig,
  describeError,
} from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import * as z from "zod";
import type { NodeService } from "../node-service.ts";
import { askPeer } from "./ask.ts";

export const MEMBERSHIP_ROUTE = "/v1/membership";

const PAUSE_MS = 5000;
const ANSWER_TIMEOUT_MS = 1000;
const REPLACED = "This node has been replaced on another host, so it keeps PostgreSQL down.";

const membership = z.object({ revision: z.int(), members: z.array(z.string()) });

export function membershipOf({ revision = 0, members }: AgentConfig): z.infer<typeof membership> {
  return { revision, members: members.map(({ id }) => id) };
}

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

/** Gives the cluster config that holds this node. All nodes of a cluster have the same peer port on their hosts. */
async function holdIfReplaced(config: AgentConfig): Promise<ClusterConfig | null> {
  const { node_id, revision = 0, other_hosts = [], on_trial = false } = config;
  const call = { path: MEMBERSHIP_ROUTE, body: {}, answer: membership, timeoutMs: ANSWER_TIMEOUT_MS };
  const answers = await Promise.all(other_hosts.map((host) => askPeer(config, node_id, { ...call, host })));
  const later = answers.find((answer) => answer && answer.revision > revision && !answer.members.includes(node_id));
  return later ? clusterConfig.parse({ ...config, on_trial, revision: later.revision, held: true }) : null;
}
