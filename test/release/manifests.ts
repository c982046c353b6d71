import { join } from "node:path";
import { interpolateFiles, toBoshManifest } from "../../packages/deployer/src/index.ts";
import { completeSecrets, fillSecrets } from "../../packages/deployer/src/secrets/secrets.ts";
import { desiredStates } from "../../packages/deployer/src/templates/desired-state.ts";
import { readLibrary } from "../../packages/deployer/src/templates/library.ts";
import { BLUEPRINT, INVENTORY, SHIPPED } from "../../packages/deployer/src/templates/test-kit.ts";
import { RELEASE } from "./render.ts";

/** A function from `{ nodes, config, agent }` to what the broker would post. The secrets stay the same between calls. */
export async function instanceManifests(major) {
  const releases = [INVENTORY.releases[0], { name: `postgresql-${major}`, versions: [`${major}.1`] }];
  const inventory = { ...INVENTORY, releases, postgres: [{ major, extensions: [] }] };
  const desiredState = desiredStates(await readLibrary([SHIPPED]), inventory);
  const secrets = await completeSecrets(desiredState({ ...BLUEPRINT, major }).manifest, {});
  return ({ nodes, config = {}, agent = {} }) => {
    const template = nodes === 1 ? "postgresql-single" : "postgresql-cluster";
    const { manifest } = desiredState({ ...BLUEPRINT, template, major, plan: { nodes }, config });
    const posted = structuredClone(toBoshManifest(fillSecrets(manifest, secrets)));
    Object.assign(jobOf(posted, "postgresql-ha").properties["postgresql-info-webservice"], agent);
    return posted;
  };
}

/** The shipped manifest of the control plane, with ops files by name and a file of variables. */
export async function controlPlaneManifest(ops, varsFile) {
  const manifest = await interpolateFiles({
    file: join(RELEASE, "manifests/howdah.yml"),
    opsFiles: ops.map((name) => join(RELEASE, "manifests/ops", `${name}.yml`)),
    varsFiles: [varsFile],
  });
  const unfilled = JSON.stringify(manifest.instance_groups).match(/\(\([\w.]+\)\)/g);
  if (unfilled) throw new Error(`No value for ${unfilled.join(", ")}.`);
  return manifest;
}

export function jobOf(manifest, name) {
  return manifest.instance_groups.flatMap(({ jobs }) => jobs).find((job) => job.name === name);
}
