// A Director cannot leave a config on a VM that is down. So a node that may have missed one asks its peers.
import { setTimeout as sleep } from "node:timers/promises";
import { type AgentConfig, type SharedConfig, sharedConfig } from "@howdah/contracts";
import { isReplica } from "../agent-view.ts";
import { peersOf } from "../config.ts";
import type { NodeService } from "../node-service.ts";
import { askPeer } from "../peers/ask.ts";

const PAUSE_MS = 2000;
const ANSWER_TIMEOUT_MS = 1500;

const answer = sharedConfig.nullable().transform((shared) => ({ shared }));

/** The newest shared config that any peer has, and whether at least half of them have answered. */
export async function askPeersForConfig(
  config: AgentConfig,
): Promise<{ newest: SharedConfig | null; isSure: boolean }> {
  const call = { path: "/v1/shared_config", body: {}, answer, timeoutMs: ANSWER_TIMEOUT_MS };
  const asked = await Promise.all(peersOf(config).map(({ id }) => askPeer(config, id, call)));
  const answers = asked.filter((each) => each !== null);
  const [newest = null] = answers.flatMap(({ shared }) => shared ?? []).sort((a, b) => b.revision - a.revision);
  return { newest, isSure: answers.length >= asked.length / 2 };
}

/** Never returns. A node in service asks nothing, once its peers have answered since it was last out of service. */
export async function keepCaughtUp(service: NodeService): Promise<void> {
  for (let mayBeBehind = true; ; ) {
    await sleep(PAUSE_MS, undefined, { ref: false });
    const { agent } = service;
    const isInService = agent !== null && (agent.serves() || isReplica(agent));
    if (isInService && !mayBeBehind) continue;
    const { newest, isSure } = await askPeersForConfig(service.config);
    mayBeBehind = !isInService || !isSure;
    if (!newest || newest.revision <= (service.config.revision ?? 0)) continue;
    await service.configure(newest, { isFromPeer: true }).catch(() => {
      mayBeBehind = true;
    });
  }
}
