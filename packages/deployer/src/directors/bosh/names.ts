import { boshNodeName, boshPrimaryNames, DATABASE_GROUP } from "@howdah/contracts";
import { databaseJob, invalidManifest } from "../../cluster/database-job.ts";
import type { Manifest } from "../../manifest/schema.ts";
import { parseCertificate } from "../../secrets/expiry.ts";
import { isMapping } from "../../user-files/tree.ts";
import { nodeGroupNamesOf, seatOf } from "./groups.ts";

/** The network that BOSH gives out as a node's address. */
export function defaultNetwork(manifest: Manifest): string {
  const listed = manifest.instance_groups.find(({ name }) => name === DATABASE_GROUP)?.networks;
  const networks = Array.isArray(listed) ? listed.filter(isMapping) : [];
  const defaultFor = (use: string): unknown =>
    networks.find((network) => Array.isArray(network.default) && network.default.includes(use))?.name;
  const network = defaultFor("addressable") ?? defaultFor("gateway") ?? networks[0]?.name;
  if (typeof network !== "string") throw invalidManifest(`The group ${DATABASE_GROUP} needs a network.`);
  return network;
}

/**
 * The aliases of the primary, with the one for new bindings first. The preferred one counts only once the certificate
 * covers it, so an instance gains it in an update, and never in a repair. `manifest` has its variables filled in.
 */
export function primaryNames(manifest: Manifest, domain?: string): [string, ...string[]] {
  const [preferred, fallback] = boshPrimaryNames(manifest.name, domain);
  const certificate = parseCertificate(databaseJob(manifest).properties.postgresql.tls.certificate);
  return preferred !== fallback && certificate.checkHost(preferred) ? [preferred, fallback] : [fallback];
}

export function nodeName(manifest: Manifest, domain: string, index: number): string {
  const network = defaultNetwork(manifest);
  const seat = seatOf(index);
  return boshNodeName({ deployment: manifest.name, group: seat.group, network, domain }, seat.index);
}

/** They cover every node of each site, so that a change of size needs no new certificate. */
export function anyNodeNames(manifest: Manifest, domain: string): string[] {
  const place = { deployment: manifest.name, network: defaultNetwork(manifest), domain };
  return nodeGroupNamesOf(manifest).map((group) => boshNodeName({ ...place, group }, 0).replace(/^[^.]+/, "*"));
}
