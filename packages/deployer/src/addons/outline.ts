// A BOSH Director applies its runtime configs itself, with variables and features that Howdah knows nothing of, and
// most are not Howdah's to judge. Drift needs only to know where each job goes, and whether it has changed.
import * as z from "zod";
import type { RuntimeConfigDocument } from "../manifest/schema.ts";
import { addon, manifestJob, releaseEntry } from "../manifest/schema.ts";
import { fillVariables } from "../manifest/variables.ts";
import { createMemo } from "../templates/memo.ts";
import { digestTree } from "../user-files/tree.ts";
import { parseForeignYaml } from "../user-files/yaml.ts";

const { include, exclude, properties } = addon.shape;
const looseAddon = z.object({
  name: z.string(),
  jobs: z.array(manifestJob).catch([]),
  properties: properties.catch(null),
  include: include.catch(null),
  exclude: exclude.catch(null),
});
const document = z.object({
  releases: z.array(releaseEntry).catch([]),
  addons: z.array(looseAddon).catch([]),
  tags: z.record(z.string(), z.unknown()).nullish().catch(null),
});

const outlines = createMemo<RuntimeConfigDocument>(100);

/** Digests stand in for properties and tags, so no instance's state holds an addon's secrets or placeholders. */
export function outlineRuntimeConfig(content: string): RuntimeConfigDocument {
  return outlines(content, () => {
    const { releases = [], addons = [], tags } = document.safeParse(parseForeignYaml(content)).data ?? {};
    const known = releases.filter(({ version }) => fillVariables(version, {}).missing.length === 0);
    return {
      releases: known,
      addons: addons.map(({ properties, jobs, ...placement }) => ({
        ...placement,
        jobs: jobs
          .filter(({ release }) => known.some(({ name }) => name === release))
          .map(({ name, release, ...rest }) => ({
            name,
            release,
            properties: { digest: digestTree({ ...rest, properties: rest.properties ?? properties ?? {} }) },
          })),
      })),
      variables: [],
      tags: Object.fromEntries(Object.entries(tags ?? {}).map(([name, value]) => [name, digestTree(value)])),
    };
  });
}
