import { HowdahError } from "@howdah/contracts";
import type { NodeAddress } from "@howdah/deployer";
import type { Broker } from "../broker.ts";
import { quote } from "../identifiers.ts";
import type { Instance } from "../instances/store.ts";

/** Asks only the Director, so it works whatever state the nodes are in. */
export async function nodesOf({ deployer }: Broker, { deployment }: Instance): Promise<NodeAddress[]> {
  return (await deployer.director.topology(deployment))?.nodes ?? [];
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
