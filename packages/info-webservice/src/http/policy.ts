import { HowdahError, type NodePolicy, type Orders } from "@howdah/contracts";
import type { Agent } from "../agent.ts";
import { candidacyObjection, electionIsOn, type NodeState, priorityOf } from "../election/index.ts";

export function describePolicy(state: NodeState, nowMs: number): NodePolicy {
  const { orders, settings } = state;
  return {
    paused: orders.paused?.value ?? false,
    auto_failover: settings.policy.autoFailover,
    minimum_standbys: settings.policy.minimumStandbys,
    priorities: Object.fromEntries(settings.members.map(({ id }) => [id, priorityOf(state, id)])),
    withheld: electionIsOn(state, nowMs) ? candidacyObjection(state, nowMs) : null,
    orders,
  };
}

/** Gives the orders that the node now holds, so that the caller sees whether this release knows them. */
export async function takeOrders(agent: Agent, orders: Orders): Promise<Orders> {
  if (agent.closing) throw new HowdahError("unavailable", "ShuttingDown", "The node is shutting down.");
  agent.dispatch({ kind: "ordered", orders });
  await agent.orderBook.save(agent.state.orders);
  return agent.state.orders;
}

export async function permitFailover(agent: Agent): Promise<void> {
  agent.record("An operator has asked for a failover.");
  agent.dispatch({ kind: "failover-requested" });
}
