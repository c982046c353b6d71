// What a hook finds in its environment. docs/hooks.md lists it.
import type { AgentConfig, HookName } from "@howdah/contracts";
import { type NodeState, reportOf, termOf } from "../election/index.ts";

export type Facts = Record<string, string>;

export function commonFacts(hook: HookName, config: AgentConfig, state: NodeState): Facts {
  return {
    HOWDAH_HOOK: hook,
    HOWDAH_TERM: String(termOf(state)),
    HOWDAH_DATA_DIR: config.data_dir,
    HOWDAH_DATABASE: config.properties.postgresql.database,
    HOWDAH_SOCKET_DIR: config.run_dir,
    HOWDAH_BIN_DIR: config.bin_dir,
    ...nodeFacts("NODE", config, config.node_id),
  };
}

export function formerPrimaryFacts(config: AgentConfig, state: NodeState, id: string | null): Facts {
  const answers = id !== null && (id === config.node_id || reportOf(state, id, performance.now()) !== null);
  return { ...nodeFacts("FORMER_PRIMARY", config, id), HOWDAH_FORMER_PRIMARY_ANSWERS: String(answers) };
}

/** Empty for a node that is no member, such as one of the instance that a fork was made from. */
export function nodeFacts(name: string, { members }: AgentConfig, id: string | null): Facts {
  const member = members.find((each) => each.id === id);
  return {
    [`HOWDAH_${name}_ID`]: member?.id ?? "",
    [`HOWDAH_${name}_HOST`]: member?.host ?? "",
    [`HOWDAH_${name}_PORT`]: String(member?.port ?? ""),
  };
}
