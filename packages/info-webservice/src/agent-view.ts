// What the parts of an agent may know of it. Each picks what it uses, and none sees the others.
import type { EventEmitter } from "node:events";
import type { AgentConfig } from "@howdah/contracts";
import { isStalled, type NodeEvent, type NodeState } from "./election/index.ts";
import type { Server } from "./postgres/server.ts";

export interface AgentView {
  readonly state: NodeState;
  readonly node: { readonly config: AgentConfig; readonly server: Server | null };
  readonly events: EventEmitter<{ change: [] }>;
  readonly closing: boolean;
  readonly closed: boolean;
  readonly onTrial: boolean;
  serves(): boolean;
  dispatch(event: NodeEvent): void;
  /** Adds a sentence to the node's history and log. */
  record(text: string): void;
}

/** A standby that streams, and is open for reads. */
export function isReplica({ state, closing }: Pick<AgentView, "state" | "closing">): boolean {
  const { role, postgres } = state;
  if (closing || role.kind !== "follower" || !postgres || postgres.writable) return false;
  return postgres.admitsApps && postgres.observation?.streaming === true && !isStalled(state, performance.now());
}

/** Whether `condition` comes to hold within the time. It is asked at each change of the agent, until that is closed. */
export function agentReaches(
  agent: Pick<AgentView, "events" | "closed">,
  condition: () => boolean,
  timeoutMs: number,
): Promise<boolean> {
  return new Promise((resolve) => {
    const finish = (reached: boolean): void => {
      clearTimeout(timer);
      agent.events.off("change", look);
      resolve(reached);
    };
    const look = (): void => {
      if (condition() || agent.closed) finish(condition());
    };
    const timer = setTimeout(() => finish(condition()), timeoutMs);
    agent.events.on("change", look);
    look();
  });
}
