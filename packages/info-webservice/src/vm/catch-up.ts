// A Director cannot leave a config on a VM that is down. So a node that may have missed one asks its peers.
import { setTimeout as sleep } from "node:timers/promises";
import { sharedConfig } from "@howdah/contracts";
import { peersOf } from "../config.ts";
import { isReplica } from "../http/status.ts";
import type { NodeService } from "../node-service.ts";
import { askPeer } from "../peers/ask.ts";

const PAUSE_MS = 2000;

/** Never returns. A node in service asks nothing, once a peer has answered since it was last out of service. */
export async function keepCaughtUp(service: NodeService): Promise<void> {
  const call = {
    path: "/v1/shared_config",
    body: {},
    answer: sharedConfig.nullable().transform((shared) => ({ shared })),
  };
  for (let mayBeBehind = true; ; await sleep(PAUSE_MS, undefined, { ref: false })) {
    const { agent, config } = service;
    const isInService = agent !== null && (agent.serves() || isReplica(agent));
    if (isInService && !mayBeBehind) continue;
    const asked = peersOf(config).map(({ id }) => askPeer(config, id, { ...call, timeoutMs: PAUSE_MS }));
    const answers = (await Promise.all(asked)).filter((answer) => answer !== null);
    mayBeBehind = !isInService || answers.length < asked.length / 2;
    for (const { shared } of answers) {
      if (!shared || shared.revision <= (service.config.revision ?? 0)) continue;
      await service.configure(shared, { isFromPeer: true }).catch(() => {
        mayBeBehind = true;
      });
    }
  }
}
