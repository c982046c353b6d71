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

export const manifestJob = z.looseObject({ name, release: name, properties: properties.optional() });
export type ManifestJob = z.infer<typeof manifestJob>;

export const instanceGroup = z.looseObject({
  name,
  instances: z.int().min(0),
  stemcell: name,
  jobs: z.array(manifestJob),
});
export type InstanceGroup = z.infer<typeof instanceGroup>;

/** The parts of a BOSH v2 manifest that Howdah reads. All others pass through. */
export const manifest = z.looseObject(
  {
    name,
    stemcells: z
      .array(z.looseObject({ alias: name, os: name.optional(), name: name.optional(), version: versionText }))
      .min(1),
    releases: z.array(z.looseObject({ name, version: versionText })),
    instance_groups: z.array(instanceGroup),
    variables: z.array(manifestVariable).optional(),
  },
  "is empty, or is no map of keys",
);
export type Manifest = z.infer<typeof manifest>;
