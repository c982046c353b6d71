import { type ChannelTest, channelTest, describeError } from "@howdah/contracts";
import { type Agents, callAgent } from "./agents.ts";

/** Above any channel's own time limit. */
const TIMEOUT_MS = 55_000;

export async function testNotifications({ nodes, password }: Agents): Promise<ChannelTest[]> {
  const call = { path: "/v1/test_notifications", body: {}, answer: channelTest.array(), timeoutMs: TIMEOUT_MS };
  const tests = nodes.map((node) =>
    callAgent(node, password, call).catch((error: unknown) => [
      { node: node.id, channel: null, error: describeError(error) },
    ]),
  );
  return (await Promise.all(tests)).flat();
}
