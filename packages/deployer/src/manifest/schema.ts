import * as z from "zod";

const name = z.string().min(1);
const properties = z.record(z.string(), z.unknown());

/** YAML reads a bare `1.5` as a number. `parseYaml` leaves as text those that a number would change, like `1.10`. */
export const versionText = z.preprocess(
  (value) => (typeof value === "number" ? String(value) : value),
  z.string().trim().min(1),
);

export const manifestVariable = z.looseObject({ name, type: name, options: properties.optional() });
export type ManifestVariable = z.infer<typeof manifestVariable>;

export const manifestJob = z.looseObject({ name, release: name, properties: properties.nullish() });
export type ManifestJob = z.infer<typeof manifestJob>;

export const instanceGroup = z.looseObject({
  name,
  instances: z.int().min(0),
  stemcell: name,
  jobs: z.array(manifestJob),
});
export type InstanceGroup = z.infer<typeof instanceGroup>;

/** An empty YAML key reads as null, and means the same as leaving the key out. */
const names = z.array(name).nullish();

/** Strict, because a misspelt key would widen the rule to the whole fleet. */
const placementRule = z.strictObject({
  deployments: names,
  instance_groups: names,
  jobs: z.array(z.strictObject({ name, release: name })).nullish(),
  stemcell: z.array(z.strictObject({ os: name })).nullish(),
  networks: names,
  teams: names,
  azs: names,
  lifecycle: z.enum(["service", "errand"]).nullish(),
});
export type PlacementRule = z.infer<typeof placementRule>;

export const addon = z.strictObject({
  name,
  jobs: z.array(manifestJob),
  /** For those of its jobs that have none. */
  properties: properties.nullish(),
  include: placementRule.nullish(),
  exclude: placementRule.nullish(),
});
export type Addon = z.infer<typeof addon>;

export const releaseEntry = z.looseObject({ name, version: versionText });

/** The parts of a BOSH v2 manifest that Howdah reads. All others pass through. */
export const manifest = z.looseObject(
  {
    name,
    stemcells: z
      .array(z.looseObject({ alias: name, os: name.optional(), name: name.optional(), version: versionText }))
      .min(1),
    releases: z.array(releaseEntry),
    instance_groups: z.array(instanceGroup),
    addons: z.array(addon).optional(),
    variables: z.array(manifestVariable).optional(),
  },
  "is empty, or is no map of keys",
);
export type Manifest = z.infer<typeof manifest>;

const listOf = <T>(item: z.ZodType<T>): z.ZodType<T[]> =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);

export const runtimeConfigDocument = z.strictObject(
  {
    releases: listOf(releaseEntry),
    addons: listOf(addon),
    variables: listOf(manifestVariable),
    tags: z.record(z.string(), z.unknown()).nullish(),
  },
  { error: ({ code }) => (code === "invalid_type" ? "is empty, or is no map of releases and addons" : undefined) },
);

export type RuntimeConfigDocument = z.infer<typeof runtimeConfigDocument>;
