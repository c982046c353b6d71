// A developer's import makes a node open a connection, so without this check it could probe Howdah's own network.
import { lookup } from "node:dns/promises";
import { BlockList, isIPv6 } from "node:net";
import { canonicalHost, HowdahError, type ImportPolicy, parseAllowedSource } from "@howdah/contracts";
import { authority } from "@howdah/host";
import { quote } from "../../input.ts";

type Resolve = (host: string) => Promise<string[]>;

const resolveHere: Resolve = (host) =>
  lookup(host, { all: true, order: "ipv4first" }).then(
    (found) => found.map(({ address }) => address),
    () => [],
  );

/** Gives the address to connect to. A source's name is resolved only once, so it cannot lead elsewhere after a check. */
export async function pinAddress(host: string, resolve: Resolve = resolveHere): Promise<string> {
  const [address] = await resolve(host);
  if (address) return address;
  throw new HowdahError("refused", "SourceNotFound", `The name ${quote(host)} does not resolve.`, {
    hint: "Check its spelling, or give the source's IP address.",
  });
}

export async function pinAllowedAddress(
  { allowed_sources }: ImportPolicy,
  { host, port }: { host: string; port: number },
  resolve: Resolve = resolveHere,
): Promise<string> {
  const entries = allowed_sources
    .flatMap((entry) => parseAllowedSource(entry) ?? [])
    .filter((each) => each.port === port);
  if (entries.some((entry) => "name" in entry && entry.name === canonicalHost(host))) return pinAddress(host, resolve);
  const networks = entries.filter((entry) => "network" in entry);
  const ranges = new BlockList();
  for (const { network, prefix } of networks) ranges.addSubnet(network, prefix, familyOf(network));
  const addresses = networks.length > 0 ? await resolve(host) : [];
  const allowed = addresses.find((address) => ranges.check(address, familyOf(address)));
  if (allowed) return allowed;
  // A name that does not exist gets the same answer, so that the refusal tells nothing about internal names.
  throw new HowdahError(
    "refused",
    "SourceNotAllowed",
    `Imports from ${quote(authority(host, port))} are not allowed.`,
    {
      hint: "Ask the operator to add it to the setting imports.allowed_sources, or to run the import.",
    },
  );
}

function familyOf(address: string): "ipv4" | "ipv6" {
  return isIPv6(address) ? "ipv6" : "ipv4";
}
