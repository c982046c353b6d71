// Invariant: once a node has begun a task of some generation, it begins none of a lower one.
import { join } from "node:path";
import { type AgentConfig, type FencingToken, fencingToken, HowdahError } from "@howdah/contracts";
import { readJson, writeJson } from "@howdah/host";
import { storeOf } from "../data/store.ts";

const FILE = "fencing-token.json";

/** For a disk that is full, since the tasks that make room must still run there. */
let newestInMemory: FencingToken | null = null;

/** Throws for a token that a later attempt has overtaken. Calls must not overlap. */
export async function admitToken(config: AgentConfig, token: FencingToken): Promise<void> {
  const file = join(storeOf(config), FILE);
  const stored = await readJson(file, fencingToken).catch(() => null);
  const later = [stored, newestInMemory].find((seen) => seen && seen.generation > token.generation);
  if (later) throw overtakenBy(config, later);
  newestInMemory = token;
  if (stored?.generation !== token.generation) await writeJson(file, token).catch(() => {});
}

export function overtakenBy(config: AgentConfig, { operation, attempt }: FencingToken): HowdahError {
  const message = `${config.node_id} has been taken over by attempt ${attempt} at the operation ${operation}.`;
  const hint = `If that has ended, the control database is older than the node: remove ${join(storeOf(config), FILE)}, and restart the node.`;
  return new HowdahError("conflict", "Fenced", message, { hint });
}
