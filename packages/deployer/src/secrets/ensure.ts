// New secrets are stored before an update runs, and the update may fail or be called off. So a state names the exact
// certificates that it runs, and one that is being replaced is kept beside its successor.
import { withRuntimeConfigs } from "../addons/apply.ts";
import type { Deployable } from "../directors/director.ts";
import { fillVariables } from "../manifest/variables.ts";
import { appliedConfig, type DeploymentState, type Secrets } from "../state.ts";
import { digestTree } from "../user-files/tree.ts";
import { readDeclarations } from "./declarations.ts";
import { factsOf } from "./expiry.ts";
import { completeSecrets, fillSecrets, type Renewal } from "./secrets.ts";

/** No variable's name can end so. */
const REPLACED = "@replaced";

export interface StateWithSecrets {
  state: DeploymentState;
  secrets: Secrets;
}

/** The secrets that come back serve both the desired state and the one that runs. */
export async function ensureSecrets(
  desired: DeploymentState,
  running: StateWithSecrets | null,
  renewal?: Renewal,
): Promise<StateWithSecrets> {
  const manifest = withRuntimeConfigs(desired);
  const before = running ? secretsOf(running) : {};
  const secrets = await completeSecrets(manifest, before, renewal);
  const certificates = readDeclarations(manifest).flatMap(({ name }) => {
    const value = secrets[name];
    return typeof value === "object" ? factsOf(name, value) : [];
  });
  const replaced = Object.entries(before).flatMap(([name, value]) =>
    secrets[name] === value ? [] : [[name + REPLACED, value] as const],
  );
  return { state: { ...desired, certificates }, secrets: { ...secrets, ...Object.fromEntries(replaced) } };
}

export function deployableOf(equipped: StateWithSecrets): Deployable {
  const { manifest, runtimeConfigs } = equipped.state;
  const secrets = secretsOf(equipped);
  return {
    manifest: fillSecrets(manifest, secrets),
    runtimeConfigs: appliedConfig.array().parse(fillVariables(runtimeConfigs, secrets).document),
  };
}

function secretsOf({ state, secrets }: StateWithSecrets): Secrets {
  const chosen = new Map(Object.entries(secrets).filter(([name]) => !name.endsWith(REPLACED)));
  for (const { name, digest } of state.certificates) {
    const replaced = secrets[name + REPLACED];
    if (typeof replaced === "object" && digestTree(replaced.certificate) === digest) chosen.set(name, replaced);
  }
  return Object.fromEntries(chosen);
}
