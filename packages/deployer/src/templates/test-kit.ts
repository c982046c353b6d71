import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { folderWith } from "../../../../test/harness/folder.ts";
import type { Inventory } from "../directors/catalog.ts";
import type { Blueprint, DeploymentState } from "../state.ts";
import { desiredStates } from "./desired-state.ts";
import { readLibrary } from "./library.ts";

export const SHIPPED = fileURLToPath(new URL("../../../../templates", import.meta.url));
export const CLUSTER_TEMPLATE = readFileSync(join(SHIPPED, "postgresql-cluster.yml.hbs"), "utf8");
export const PROPERTIES = "/instance_groups/name=pg/jobs/name=postgresql-ha/properties";

export const INVENTORY: Inventory = {
  defaultOs: "host",
  hosts: ["127.0.0.1", "localhost", "::1"],
  stemcells: [
    { name: "howdah-host", operating_system: "host", version: "1.9" },
    { name: "bosh-noble", operating_system: "ubuntu-noble", version: "7" },
  ],
  releases: [
    { name: "howdah", versions: ["0.1.0"] },
    { name: "postgresql-15", versions: ["15.10", "15.9"] },
  ],
  runtimeConfigs: [],
  groupsWithoutAddons: [],
  postgres: [{ major: 15, extensions: [] }],
};

export const BLUEPRINT: Blueprint = {
  deployment: "shop",
  template: "postgresql-cluster",
  opsFiles: [],
  plan: { nodes: 3 },
  major: 15,
  config: {},
  requireTls: false,
};

export interface Changes extends Partial<Blueprint> {
  /** Replaces the text of the cluster template. */
  text?: string;
  /** The text of an ops file to apply. */
  ops?: string;
  inventory?: Partial<Inventory>;
}

/** The desired state of a three-node cluster, with some inputs changed. */
export async function stateWith({ text, ops, inventory, ...blueprint }: Changes = {}): Promise<DeploymentState> {
  const folder = folderWith({
    ...(text !== undefined && { "postgresql-cluster.yml.hbs": text }),
    ...(ops !== undefined && { "ops/change.yml": ops }),
  });
  const desiredState = desiredStates(await readLibrary([folder, SHIPPED]), { ...INVENTORY, ...inventory });
  return desiredState({ ...BLUEPRINT, opsFiles: ops === undefined ? [] : ["change"], ...blueprint });
}

export function replaceOp(path: string, value: unknown): string {
  return `- type: replace\n  path: ${path}\n  value: ${JSON.stringify(value)}\n`;
}
