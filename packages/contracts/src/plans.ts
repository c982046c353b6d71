import * as z from "zod";
import { backupPolicy } from "./backups.ts";
import { bindingPolicy } from "./bindings.ts";
import { errandSettings } from "./errands.ts";
import { importPolicy } from "./import-policy.ts";
import { maintenancePolicy } from "./maintenance.ts";
import { sizeName, sizes } from "./sizes.ts";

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
  /** Those of the setting `sizes` that its instances may have. By default all, unless `values` states resources. */
  sizes: z.array(sizeName).optional(),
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

const extensionNames = z
  .array(z.string().regex(/^[a-z0-9_][a-z0-9_-]{0,62}$/, "must be the name of an extension"))
  .max(100)
  .default([]);

const extensions = z.strictObject({
  /** Offered beside the safe ones, on each major that has them. */
  allow: extensionNames,
  /** While one of these is installed, the library of the same name is loaded at the start. */
  preload: extensionNames,
});

/** The broker's keys at the top of the settings file. */
export const brokerSettings = z.object({
  plans: plans.prefault(DEFAULT_PLANS),
  sizes,
  extensions: extensions.prefault({}),
  quota: z.strictObject({ max_instances: z.int().min(0).nullable().default(null) }).prefault({}),
  maintenance: maintenancePolicy.extend(errandSettings.shape).prefault({}),
  backups: backupPolicy.prefault({}),
  bindings: bindingPolicy.prefault({}),
  imports: importPolicy.prefault({}),
});
export type BrokerSettings = z.infer<typeof brokerSettings>;

/** A refinement for the whole settings file. */
export function checkSizesOfPlans(settings: BrokerSettings, context: z.RefinementCtx): void {
  for (const [index, { sizes: named = [] }] of settings.plans.entries()) {
    for (const name of named.filter((each) => !Object.hasOwn(settings.sizes, each))) {
      const message = `names ${name}, which is not in the setting sizes`;
      context.addIssue({ code: "custom", message, path: ["plans", index, "sizes"] });
    }
  }
}
