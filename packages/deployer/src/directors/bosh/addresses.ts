// A VM on several networks has several addresses, and the Director lists them without saying which is on which.

import { BlockList, isIPv4 } from "node:net";
import { DATABASE_GROUP } from "@howdah/contracts";
import * as z from "zod";
import { parseForeignYaml } from "../../user-files/yaml.ts";
import type { DirectorClient } from "./api/client.ts";
import { deployedManifest } from "./history.ts";
import { defaultNetwork } from "./names.ts";

export type AddressChoice = (ips: string[]) => string | undefined;

const configList = z.array(z.object({ content: z.string() }));
const addresses = z.array(z.string()).catch([]);
const network = z.object({
  name: z.string(),
  static_ips: addresses,
  subnets: z.array(z.object({ range: z.cidrv4().optional().catch(undefined), static: addresses })).catch([]),
});
const groupNetworks = z.array(network);
const cloudConfig = z.object({ networks: z.array(network) });

/** Picks the address on the group's default network. */
export async function chooseByNetwork(client: DirectorClient, deployment: string): Promise<AddressChoice> {
  const [manifest, configs] = await Promise.all([
    deployedManifest(client, deployment),
    client.get({ path: "/configs", query: { type: "cloud", latest: "true" } }, configList),
  ]);
  const networks = configs.flatMap(
    ({ content }) => cloudConfig.safeParse(parseForeignYaml(content)).data?.networks ?? [],
  );
  const wanted = manifest && defaultNetwork(manifest);
  const [own, others] = [new BlockList(), new BlockList()];
  for (const { name, subnets } of networks) {
    for (const { range } of subnets) {
      const [base, bits] = range?.split("/") ?? [];
      if (base) (name === wanted ? own : others).addSubnet(base, Number(bits));
    }
  }
  const group = manifest?.instance_groups.find(({ name }) => name === DATABASE_GROUP);
  const listed = [...(groupNetworks.safeParse(group?.networks).data ?? []), ...networks];
  const elsewhere = listed.flatMap((each) => (each.name === wanted ? [] : staticIpsOf(each)));
  const isIn = (subnets: BlockList, ip: string): boolean => isIPv4(ip) && subnets.check(ip);
  // A dynamic network has no range, so its address is the one that no other network has.
  return (ips) =>
    ips.find((ip) => isIn(own, ip)) ?? ips.find((ip) => !isIn(others, ip) && !elsewhere.includes(ip)) ?? ips[0];
}

/** A VIP network has no range either. Its addresses are listed in the manifest or in the cloud config. */
function staticIpsOf({ static_ips, subnets }: z.infer<typeof network>): string[] {
  return [...static_ips, ...subnets.flatMap((subnet) => subnet.static)];
}
