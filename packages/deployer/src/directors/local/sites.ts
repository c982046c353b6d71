// Two sites on one host.

import { HowdahError, type SiteRole } from "@howdah/contracts";
import { type Sites, siteIndexOf } from "../../procedures/layout.ts";
import type { DeploymentRecord, NodeRecord } from "./record.ts";
import type { DeploySpec } from "./target.ts";

export function placeOf({ sites, flip }: DeploymentRecord, node: NodeRecord): { site?: string; site_role?: SiteRole } {
  if (!sites) return node.membership === "secondary" ? { site_role: "secondary" } : {};
  const site = sites.names[siteIndexOf(node)];
  return { site, site_role: siteIndexOf(node) === sites.primary ? "primary" : flip ? "leaving" : "secondary" };
}

/** The sites that a manifest asks for, with the primary one where it is. */
export function sitesFor(target: DeploySpec, present?: Sites): Sites {
  const names = target.node.properties["postgresql-info-webservice"].sites;
  if (names) return { names, primary: present?.primary ?? 0 };
  if (present?.primary !== 1) return undefined;
  const [first, second] = present.names;
  const message = `A plan with one site keeps the nodes of ${first}, but the primary site is ${second}.`;
  throw new HowdahError("refused", "SiteFlipped", message, { hint: `Run "howdah site flip --to ${first}" first.` });
}
