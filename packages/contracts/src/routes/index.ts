import { ADMIN_BACKUP_ROUTES } from "./backups.ts";
import { ADMIN_DIAGNOSTIC_ROUTES } from "./diagnostics.ts";
import { ERRAND_ROUTES, FLEET_ROUTES, NOTIFICATION_ROUTES, SOURCE_ROUTES } from "./fleet.ts";
import { HOST_ROUTES } from "./hosts.ts";
import { ADMIN_IMPORT_ROUTES } from "./imports.ts";
import { INSTANCE_ROUTES, NODE_ROUTES, POLICY_ROUTES, SITE_ROUTES } from "./instances.ts";

export * from "./backups.ts";
export * from "./diagnostics.ts";
export * from "./fleet.ts";
export * from "./hosts.ts";
export * from "./imports.ts";
export * from "./instances.ts";
export * from "./public.ts";
export * from "./route.ts";

/** The operator API, by the topics of its OpenAPI document. */
export const ADMIN_TOPICS = {
  instances: INSTANCE_ROUTES,
  nodes: NODE_ROUTES,
  diagnostics: ADMIN_DIAGNOSTIC_ROUTES,
  policy: POLICY_ROUTES,
  sites: SITE_ROUTES,
  hosts: HOST_ROUTES,
  backups: ADMIN_BACKUP_ROUTES,
  imports: ADMIN_IMPORT_ROUTES,
  fleet: FLEET_ROUTES,
  sources: SOURCE_ROUTES,
  errands: ERRAND_ROUTES,
  notifications: NOTIFICATION_ROUTES,
};

export const ADMIN_ROUTES = {
  ...INSTANCE_ROUTES,
  ...NODE_ROUTES,
  ...ADMIN_DIAGNOSTIC_ROUTES,
  ...POLICY_ROUTES,
  ...SITE_ROUTES,
  ...HOST_ROUTES,
  ...ADMIN_BACKUP_ROUTES,
  ...ADMIN_IMPORT_ROUTES,
  ...FLEET_ROUTES,
  ...SOURCE_ROUTES,
  ...ERRAND_ROUTES,
  ...NOTIFICATION_ROUTES,
};
