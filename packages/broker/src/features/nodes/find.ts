import { HowdahError } from "@howdah/contracts";
import type { Deployer, NodeAddress } from "@howdah/deployer";
import { hasVote, isMajority } from "@howdah/quorum";
import { quote } from "../../input.ts";
import type { Instance } from "../../store/instances.ts";

/** Asks only the Director, so it works whatever state the nodes are in. */
export async function nodesOf(deployer: Deployer, { deployment }: Instance): Promise<NodeAddress[]> {
  return (await deployer.director.topology(deployment))?.nodes ?? [];
}

/** The ids of the voting nodes that an operator has stopped one by one. */
export function stoppedVoters(nodes: NodeAddress[]): { stopped: string[]; areMajority: boolean } {
  const voters = nodes.filter(hasVote);
  const stopped = voters.filter((node) => node.stopped).map(({ id }) => id);
  return { stopped, areMajority: isMajority(voters, (node) => node.stopped) };
}

/** Without a primary, neither a deploy nor its rollback could finish. `done` is such as "updated". */
export async function assertMajorityStarted(deployer: Deployer, instance: Instance, done: string): Promise<void> {
  const nodes = await nodesOf(deployer, instance);
  if (nodes.some(({ site_role }) => site_role === "leaving")) {
    const message = `The instance cannot be ${done}, because a flip of its sites is not finished.`;
    throw new HowdahError("refused", "FlipUnfinished", message, { hint: 'Run "howdah site flip" first.' });
  }
  const { stopped, areMajority } = stoppedVoters(nodes);
  if (!areMajority) return;
  const message = `The instance cannot be ${done}, because an operator has stopped ${stopped.join(", ")}.`;
  throw new HowdahError("refused", "NodeStopped", message, { hint: 'Run "howdah node start" first.' });
}

/** `wanted` is an id or an index. */
export function requireNode<T extends { id: string; index: number }>(nodes: T[], wanted: string): T {
  const found = nodes.find(({ id }) => id === wanted) ?? nodes.find(({ index }) => String(index) === wanted);
  if (found) return found;
  const known = nodes.map(({ id, index }) => `${index} (${id})`).join(", ");
  throw new HowdahError("not-found", "UnknownNode", `The instance has no node ${quote(wanted)}.`, {
    hint: `Its nodes are: ${known || "none"}.`,
  });
}
