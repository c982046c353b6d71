import { ADMIN_BACKUP_ROUTES } from "./backups.ts";
import { ERRAND_ROUTES } from "./errands.ts";
import { FLEET_ROUTES } from "./fleet.ts";
import { INSTANCE_ROUTES } from "./instances.ts";
import { NODE_ROUTES } from "./nodes.ts";
import { NOTIFICATION_ROUTES } from "./notifications.ts";
import { POLICY_ROUTES } from "./policy.ts";
import type { Routes } from "./route.ts";
import { SITE_ROUTES } from "./sites.ts";
import { SOURCE_ROUTES } from "./sources.ts";

/** Under `/admin`, by topic. */
export const ADMIN_ROUTES: Record<string, Routes> = {
  instances: INSTANCE_ROUTES,
  nodes: NODE_ROUTES,
  policy: POLICY_ROUTES,
  sites: SITE_ROUTES,
  backups: ADMIN_BACKUP_ROUTES,
  fleet: FLEET_ROUTES,
  sources: SOURCE_ROUTES,
  errands: ERRAND_ROUTES,
  notifications: NOTIFICATION_ROUTES,
};
