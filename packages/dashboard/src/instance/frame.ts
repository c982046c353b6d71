// What every tab of an instance has: the heading, the tabs, and the operation in hand.
import {
  currentOperationOf,
  isUuid,
  maintenanceOf,
  planName,
  publicClusterOf,
  publicOperationOf,
  versionsOf,
} from "@howdah/broker";
import { healthOf, type PublicCluster, type PublicOperation } from "@howdah/contracts";
import { instanceBadge } from "../badges.ts";
import { formatBytes } from "../format.ts";
import type { Page } from "../rendering/page.ts";
import type { InstanceContext, Tab } from "./context.ts";
import { progressOf } from "./progress.ts";

const BUSY_REFRESH_MS = 500;
/** PostgreSQL counts each login as a transaction, so one for each refresh would show in the charts. */
const REUSE_LOGIN_MS = 3000;

export async function tabPage(given: InstanceContext, tab: Tab, tabs: Tab[]): Promise<Page> {
  const { broker, instance, visitor, name, base } = given;
  const [cluster, maintenance, operation] = await Promise.all([
    publicClusterOf(broker, instance, { reuseLoginMs: REUSE_LOGIN_MS }),
    maintenanceOf(broker, instance),
    operationToShow(given),
  ]);
  const context = { ...given, cluster, maintenance };
  const place = [instance.context.organization_name, instance.context.space_name];
  const heading = {
    name,
    status: instanceBadge(cluster.state, healthOf(cluster), cluster.warnings),
    blocked: maintenance.blocked,
    disk: describeDisk(cluster),
    isFull: Boolean(cluster.disk?.parachute),
    version: versionsOf(instance).postgresql ?? instance.major,
    plan: planName(broker.settings, instance.plan_id),
    size: instance.parameters.size,
    place: place.filter((part) => typeof part === "string").join(" / "),
    id: instance.id,
  };
  return {
    view: "instance/frame",
    title: `${tab.label} · ${name}`,
    visitor,
    heading: "instance/heading",
    tabs: tabs.map((each) => ({
      label: each.label,
      href: base + each.path,
      current: each === tab,
      count: each.count?.(context) ?? 0,
    })),
    refreshMs: cluster.state === "updating" || operation?.state === "in progress" ? BUSY_REFRESH_MS : tab.refreshMs,
    data: {
      ...(await tab.load(context)),
      instance: heading,
      base,
      tab: { view: tab.view, href: base + tab.path },
      stopped: cluster.state === "stopped",
      progress: operation && progressOf(operation, cluster.nodes),
    },
  };
}

function describeDisk({ disk }: PublicCluster): string | null {
  return disk?.used_bytes && disk.size_bytes
    ? `${formatBytes(disk.used_bytes)} of ${formatBytes(disk.size_bytes)}`
    : null;
}

/** The one in progress, or else the one that the visitor began, whose outcome stays until it is dismissed. */
async function operationToShow({ broker, instance, query }: InstanceContext): Promise<PublicOperation | null> {
  const followed = query.text("operation");
  const current = await currentOperationOf(broker.db, instance);
  return current ?? (followed && isUuid(followed) ? publicOperationOf(broker.db, instance, followed) : null);
}
