import { z } from "zod";

const name = z.string().min(1);
const properties = z.record(z.string(), z.unknown());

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
export const manifest = z.looseObject({
  name,
  stemcells: z.array(z.looseObject({ alias: name, os: name.optional(), name: name.optional(), version: name })).min(1),
  releases: z.array(z.looseObject({ name, version: name })),
  instance_groups: z.array(instanceGroup),
  variables: z.array(z.looseObject({ name, type: name, options: properties.optional() })).optional(),
});
export type Manifest = z.infer<typeof manifest>;
