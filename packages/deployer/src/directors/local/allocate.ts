import { randomBytes } from "node:crypto";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { findFreePorts, unlessMissing } from "@howdah/host";
import { type Sites, settledMembership } from "../../procedures/layout.ts";
import { type DirectorContext, withLock } from "./context.ts";
import { Deployment } from "./deployment.ts";
import { thisMachine } from "./machine.ts";
import { type NodeRecord, type NodeSpec, portsOf } from "./record.ts";

export const PORTS_PER_NODE = 3;

export async function allDeployments(context: DirectorContext): Promise<Deployment[]> {
  const entries = (await unlessMissing(readdir(join(context.folder, "deployments"), { withFileTypes: true }))) ?? [];
  return entries
    .filter((entry) => entry.isDirectory() && /^[a-z0-9][a-z0-9_-]*$/.test(entry.name))
    .map(({ name }) => new Deployment(context, name));
}

/** For when no Director is open on that folder. */
export async function listLocalDeployments(folder: string): Promise<string[]> {
  return (await allDeployments({ folder, machine: thisMachine, user: null })).map(({ name }) => name);
}

/** Finds ports that no deployment holds, stopped ones included. `record` must store them before the next search. */
export function withFreePorts(
  context: DirectorContext,
  { host, count }: { host: string; count: number },
  record: (ports: number[]) => Promise<unknown>,
): Promise<unknown> {
  return withLock(context, "ports", async () => {
    const reserved: number[] = [];
    for (const deployment of await allDeployments(context)) {
      const found = await deployment.find().catch(() => null);
      if (found) reserved.push(...portsOf(found));
    }
    return record(await findFreePorts(host, count, reserved));
  });
}

/** One node for each three ports. An id is never used twice, so a new node cannot be taken for one that has left. */
export function newNodes(firstIndex: number, spec: NodeSpec, ports: number[], sites: Sites): NodeRecord[] {
  return Array.from({ length: ports.length / PORTS_PER_NODE }, (_, offset) => {
    const [port = 0, info_port = 0, peer_port = 0] = ports.slice(offset * PORTS_PER_NODE);
    const index = firstIndex + offset;
    const id = `pg${index}-${randomBytes(3).toString("hex")}`;
    const membership = settledMembership(sites, { index });
    return { id, index, port, info_port, peer_port, membership, stopped: false, spec, pending: "none" };
  });
}
