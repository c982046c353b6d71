import * as z from "zod";
import { backupPolicy } from "./backups.ts";
import { bindingPolicy } from "./bindings.ts";
import { errandSettings } from "./errands.ts";
import { maintenancePolicy } from "./maintenance.ts";

export const plan = z.strictObject({
  /** Platforms remember it, so it must never change. */
  id: z.string().min(1).max(255),
  name: z.string().regex(/^[a-z0-9-]{1,255}$/, "may hold only lower-case letters, digits and dashes"),
  description: z.string().trim().min(1).max(255),
  template: z.string().min(1),
  /** Applied in order to the rendered template. */
  ops_files: z.array(z.string().min(1)).default([]),
  /** What the template sees as `plan`. */
  values: z.record(z.string(), z.unknown()).default({}),
  /** How many instances of this plan there may be; null for no limit. */
  max_instances: z.int().min(0).nullable().default(null),
});
export type Plan = z.infer<typeof plan>;

const DEFAULT_PLANS: z.input<typeof plan>[] = [
  {
    id: "5b0c1d6e-7a52-4c8f-9e31-0f6a2d84b701",
    name: "single",
    description: "One PostgreSQL node, without failover",
    template: "postgresql-single",
    values: { nodes: 1 },
  },
  {
    id: "5b0c1d6e-7a52-4c8f-9e31-0f6a2d84b703",
    name: "cluster",
    description: "Three PostgreSQL nodes in synchronous replication; survives the loss of one",
    template: "postgresql-cluster",
    values: { nodes: 3 },
  },
  {
    id: "5b0c1d6e-7a52-4c8f-9e31-0f6a2d84b705",
    name: "cluster-5",
    description: "Five PostgreSQL nodes in synchronous replication; survives the loss of two",
    template: "postgresql-cluster",
    values: { nodes: 5 },
  },
  {
    id: "5b0c1d6e-7a52-4c8f-9e31-0f6a2d84b706",
    name: "cluster-two-sites",
    description: "Three PostgreSQL nodes in synchronous replication, and three asynchronous standbys in a second site",
    template: "postgresql-cluster",
    ops_files: ["two-sites"],
    values: { nodes: 6 },
  },
];

const plans = z
  .array(plan)
  .min(1)
  .refine((all) => new Set(all.map(({ id }) => id)).size === all.length, "two plans have the same id")
  .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, "two plans have the same name");

/** The broker's keys at the top of the settings file. */
export const brokerSettings = z.object({
  plans: plans.prefault(DEFAULT_PLANS),
  quota: z.strictObject({ max_instances: z.int().min(0).nullable().default(null) }).prefault({}),
  maintenance: maintenancePolicy.extend(errandSettings.shape).prefault({}),
  backups: backupPolicy.prefault({}),
  bindings: bindingPolicy.prefault({}),
});
export type BrokerSettings = z.infer<typeof brokerSettings>;
