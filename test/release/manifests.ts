import { join } from "node:path";
import { interpolateFiles, toBoshManifest } from "../../packages/deployer/src/index.ts";
import { completeSecrets, fillSecrets } from "../../packages/deployer/src/secrets/secrets.ts";
import { desiredStates } from "../../packages/deployer/src/templates/desired-state.ts";
import { readLibrary } from "../../packages/deployer/src/templates/library.ts";
import { BLUEPRINT, INVENTORY, SHIPPED } from "../../packages/deployer/src/templates/test-kit.ts";
import { RELEASE } from "./render.ts";

/** What a shell, YAML, JSON, Ruby or ERB would each take for its own. */
export const HOSTILE = `it's "$(echo a)" \`echo b\` \\ #{1} <%= 2 %> * ; é: [x] #\nsecond line`;

/** So that a busy machine causes no election of its own. A dead process is still noticed at once. */
const PATIENT_GUARD = { lease_ms: 6000, silence_ms: 8000, stall_ms: 60_000 };

/** A function from `{ nodes, config, pooling, routers }` to what the broker would post. The secrets stay the same between calls. */
export async function instanceManifests(major) {
  const releases = [INVENTORY.releases[0], { name: `postgresql-${major}`, versions: [`${major}.1`] }];
  const inventory = { ...INVENTORY, releases, postgres: [{ major, extensions: [] }] };
  const desiredState = desiredStates(await readLibrary([SHIPPED]), inventory);
  const secrets = await completeSecrets(desiredState({ ...BLUEPRINT, major }).manifest, {});
  return ({ nodes, config = {}, pooling = undefined, routers = true }) => {
    const template = nodes === 1 ? "postgresql-single" : "postgresql-cluster";
    const { manifest } = desiredState({ ...BLUEPRINT, template, major, plan: { nodes }, config, pooling });
    const routerJobs = manifest.instance_groups[1].jobs.map(({ name, release }) => ({ name, release }));
    const posted = structuredClone(toBoshManifest(fillSecrets(manifest, secrets), routers ? { routerJobs } : {}));
    // No BOSH DNS runs here, so a drain has none to wait for.
    const agent = jobOf(posted, "postgresql-ha").properties["postgresql-info-webservice"];
    Object.assign(agent, { pg_guard: PATIENT_GUARD, dns_wait_seconds: 0 });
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
