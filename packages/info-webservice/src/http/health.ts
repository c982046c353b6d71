// The open routes, for load balancers. They say yes or no, and nothing of the data.
import type { IncomingMessage, ServerResponse } from "node:http";
import { TERM_HEADER } from "@howdah/contracts";
import { type AgentView, agentReaches, isReplica } from "../agent-view.ts";
import { isStalled, termOf } from "../election/index.ts";

type CheckedAgent = Pick<AgentView, "state" | "events" | "closing" | "closed" | "onTrial" | "serves">;

type Check = (agent: CheckedAgent) => boolean;

const LONGEST_WAIT_S = 10;

const isAlive: Check = ({ state, closing }) => !closing && !isStalled(state, performance.now());
const isPrimary: Check = (agent) => agent.serves();
const isReadable: Check = (agent) => agent.serves() || isReplica(agent);
const FOR_APPS = [isPrimary, isReplica, isReadable];

export const HEALTH_CHECKS = new Map<string, Check>([
  ["/primary", isPrimary],
  ["/replica", isReplica],
  ["/read-only", isReadable],
  ["/health", (agent) => isAlive(agent) && agent.state.postgres?.observation?.open === true],
  ["/liveness", isAlive],
  ["/readiness", isReadable],
]);

/**
 * With `Prefer: wait=N`, a no is held back for up to N seconds in case it turns into a yes. With `until=failing` beside
 * that, it is a yes that is held back.
 */
export async function answerHealth(
  agent: CheckedAgent,
  check: Check,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const prefer = String(request.headers.prefer);
  const waitS = Math.min(Number(/\bwait=(\d+)/.exec(prefer)?.[1] ?? 0), LONGEST_WAIT_S);
  const awaited = !/\buntil=failing\b/.test(prefer);
  const holds = (): boolean => check(agent) && !(FOR_APPS.includes(check) && agent.onTrial);
  const isAsAwaited = (): boolean => holds() === awaited;
  const hasCome = isAsAwaited() || (waitS > 0 && (await agentReaches(agent, isAsAwaited, waitS * 1000)));
  const passes = hasCome ? awaited : !awaited;
  if (passes) response.setHeader(TERM_HEADER, termOf(agent.state));
  answerCheck(response, passes);
}

export function answerCheck(response: ServerResponse, passes: boolean): void {
  response.writeHead(passes ? 200 : 503, { "cache-control": "no-store", "content-length": 0 }).end();
}
