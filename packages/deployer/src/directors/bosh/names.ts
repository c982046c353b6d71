import { boshNodeName, DATABASE_GROUP } from "@howdah/contracts";
import { invalidManifest } from "../../cluster/database-job.ts";
import type { Manifest } from "../../manifest/schema.ts";
import { isMapping } from "../../user-files/tree.ts";

/** On the network that BOSH gives out as the node's address. */
export function nodeName(manifest: Manifest, domain: string, index: number): string {
  const listed = manifest.instance_groups.find(({ name }) => name === DATABASE_GROUP)?.networks;
  const networks = Array.isArray(listed) ? listed.filter(isMapping) : [];
  const defaultFor = (use: string): unknown =>
    networks.find((network) => Array.isArray(network.default) && network.default.includes(use))?.name;
  const network = defaultFor("addressable") ?? defaultFor("gateway") ?? networks[0]?.name;
  if (typeof network !== "string") throw invalidManifest(`The group ${DATABASE_GROUP} needs a network.`);
  return boshNodeName({ deployment: manifest.name, group: DATABASE_GROUP, network, domain }, index);
}

/** Covers every node, so that a change of plan needs no new certificate. */
export function anyNodeName(manifest: Manifest, domain: string): string {
  return nodeName(manifest, domain, 0).replace(/^[^.]+/, "*");
}
