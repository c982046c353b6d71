// A VM on several networks has several addresses, and the Director lists them without saying which is on which.

import { BlockList, isIPv4 } from "node:net";
import * as z from "zod";
import { parseForeignYaml } from "../../user-files/yaml.ts";
import type { DirectorClient } from "./api/client.ts";
import { deployedManifest } from "./history.ts";
import { defaultNetwork } from "./names.ts";

export type AddressChoice = (ips: string[]) => string | undefined;

const configList = z.array(z.object({ content: z.string() }));
const network = z.object({
  name: z.string(),
  subnets: z.array(z.object({ range: z.cidrv4().optional().catch(undefined) })).catch([]),
});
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
  const subnets = new BlockList();
  const wanted = manifest && defaultNetwork(manifest);
  for (const { range } of networks.find(({ name }) => name === wanted)?.subnets ?? []) {
    const [base, bits] = range?.split("/") ?? [];
    if (base) subnets.addSubnet(base, Number(bits));
  }
  // A dynamic network has no range, and the Director lists its addresses last.
  return (ips) => ips.find((ip) => isIPv4(ip) && subnets.check(ip)) ?? ips.at(-1);
}
