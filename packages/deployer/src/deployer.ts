import type { AvailableUpdate } from "@howdah/contracts";
import type { Cluster } from "./cluster/cluster.ts";
import { connectCluster } from "./cluster/connect.ts";
import type { DeployOptions, Director, Inventory, TaskContext } from "./directors/director.ts";
import { findDrift } from "./drift/drift.ts";
import { completeSecrets, fillSecrets } from "./secrets/secrets.ts";
import type { Blueprint, DeploymentState, Secrets } from "./state.ts";
import { desiredStates } from "./templates/desired-state.ts";
import { readLibrary } from "./templates/library.ts";

/** Turns what an instance should be into what runs. It stores nothing about instances; the broker does. */
export interface Deployer {
  readonly director: Director;
  /** Reads the newest templates, stemcells and releases once, to judge any number of instances by. */
  survey(): Promise<Survey>;
  /**
   * Keeps the secrets that exist, and generates those that the manifest declares and that are missing. A certificate
   * with `update_mode: converge` is issued again when its names or its CA have changed.
   */
  completeSecrets(state: DeploymentState, existing: Secrets): Promise<Secrets>;
  /** Throws an "invalid" error for a state that could not run, such as a setting that PostgreSQL would refuse. */
  check(state: DeploymentState, secrets: Secrets): Promise<void>;
  deploy(state: DeploymentState, secrets: Secrets, task: TaskContext, options?: DeployOptions): Promise<void>;
  cluster(state: DeploymentState, secrets: Secrets): Cluster;
}

/** Pure functions over one reading of what is newest. */
export interface Survey {
  readonly inventory: Inventory;
  /** Throws an "invalid" error, naming file and line, when the template or an ops file is broken. */
  desiredState(blueprint: Blueprint): DeploymentState;
  /** How `deployed`, which was made from the same blueprint, differs from the desired state. */
  drift(blueprint: Blueprint, deployed: DeploymentState): AvailableUpdate[];
}

export interface DeployerOptions {
  director: Director;
  /** Folders of templates, each with its ops files in `ops/`. Of files with one name, the first folder's wins. */
  templateDirs: readonly string[];
}

export function createDeployer({ director, templateDirs }: DeployerOptions): Deployer {
  return {
    director,
    survey: () => survey(director, templateDirs),
    completeSecrets: (state, existing) => completeSecrets(state.manifest, existing),
    check: async (state, secrets) => director.check(fillSecrets(state.manifest, secrets)),
    deploy: async (state, secrets, task, options) =>
      director.deploy({ manifest: fillSecrets(state.manifest, secrets), ...options }, task),
    cluster: (state, secrets) => connectCluster(director, fillSecrets(state.manifest, secrets)),
  };
}

async function survey(director: Director, templateDirs: readonly string[]): Promise<Survey> {
  const [inventory, library] = await Promise.all([director.inventory(), readLibrary(templateDirs)]);
  const desiredState = desiredStates(library, inventory);
  return { inventory, desiredState, drift: (blueprint, deployed) => findDrift(deployed, desiredState(blueprint)) };
}
