import type { Agent } from "../agent.ts";

/** Whether `condition` comes to hold within the time. It is asked at each change of the agent, until that is closed. */
export function agentReaches(agent: Agent, condition: () => boolean, timeoutMs: number): Promise<boolean> {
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
