// A cloud config serves a whole Director, so only the entries that an instance uses count as its drift.
import type { InstanceGroup } from "../../manifest/schema.ts";
import { digestTree, isMapping, type Mapping } from "../../user-files/tree.ts";
import { parseForeignYaml } from "../../user-files/yaml.ts";

/** Each list of a cloud config, and the key by which an instance group names its entries. */
const SECTIONS = {
  azs: "azs",
  networks: "networks",
  vm_types: "vm_type",
  vm_extensions: "vm_extensions",
  disk_types: "persistent_disk_type",
};

/** By names such as `vm_types/default`. */
export function digestCloudParts(content: string): Record<string, string> {
  const config = parseForeignYaml(content);
  const entries = Object.keys(SECTIONS).flatMap((section) =>
    mapsIn(isMapping(config) && config[section]).map((entry) => [
      `${section}/${entry.name}`,
      digestTree(withoutAddressLists(entry)),
    ]),
  );
  return Object.fromEntries(entries);
}

export function cloudPartsUsed(groups: InstanceGroup[], parts: Record<string, string>): Record<string, string> {
  const used = groups.flatMap((group) =>
    Object.entries(SECTIONS).flatMap(([section, key]) =>
      [group[key]].flat().map((entry) => `${section}/${isMapping(entry) ? entry.name : entry}`),
    ),
  );
  return Object.fromEntries(Object.entries(parts).filter(([name]) => used.includes(name)));
}

/** These change whenever a neighbour needs an address, and touch no VM that runs. */
function withoutAddressLists(entry: Mapping): Mapping {
  return { ...entry, subnets: mapsIn(entry.subnets).map((subnet) => ({ ...subnet, reserved: null, static: null })) };
}

function mapsIn(list: unknown): Mapping[] {
  return Array.isArray(list) ? list.filter(isMapping) : [];
}
