import {
  type AgentConfig,
  agentConfig,
  CONFIG_IS_CURRENT,
  DEFAULT_PRIORITY,
  HowdahError,
  type Member,
} from "@howdah/contracts";
import { readJson } from "@howdah/host";
import type { Settings } from "./election/index.ts";

export async function readConfig(path: string): Promise<AgentConfig> {
  const config = await readJson(path, agentConfig);
  if (config) return config;
  throw new HowdahError("invalid", "NoConfig", `There is no ${path}.`, { hint: "Recreate the node." });
}

export function memberOf({ members }: AgentConfig, id: string): Member {
  const found = members.find((member) => member.id === id);
  if (found) return found;
  throw new HowdahError("not-found", "UnknownNode", `${id} is not a node of this cluster.`);
}

export function listenHost(config: AgentConfig): string {
  return config.listen_host ?? memberOf(config, config.node_id).host;
}

export function peersOf({ members, node_id }: AgentConfig): Member[] {
  return members.filter(({ id }) => id !== node_id);
}

export function electionSettings(config: AgentConfig): Settings {
  const { pg_guard, hooks } = config.properties["postgresql-info-webservice"];
  const { lease_ms, silence_ms, stall_ms, auto_failover, minimum_standbys, priorities } = pg_guard;
  return {
    self: config.node_id,
    members: config.members.map(({ id, voter, site, secondary }) => ({ id, voter, site, secondary })),
    epoch: config.epoch,
    areCurrent: config.is_current || process.env[CONFIG_IS_CURRENT] === "1",
    bootstrapNode: config.bootstrap_node_id,
    leaseMs: lease_ms,
    silenceMs: silence_ms,
    stallMs: stall_ms,
    policy: {
      autoFailover: auto_failover,
      minimumStandbys: minimum_standbys,
      priorities: Object.fromEntries(
        config.members.map(({ id }, index) => [id, priorities[index] ?? DEFAULT_PRIORITY]),
      ),
      fences: hooks?.fence !== undefined,
    },
  };
}
