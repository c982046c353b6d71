import type { AvailableUpdate } from "@howdah/contracts";
import type { Cluster } from "./cluster/cluster.ts";
import type { Director, Inventory, TaskContext } from "./directors/director.ts";
import type { Blueprint, DeploymentState, Secrets } from "./state.ts";

/** Turns what an instance should be into what runs. It stores nothing about instances; the broker does. */
export interface Deployer {
  readonly director: Director;
  /** Reads the newest templates, stemcells and releases once, to judge any number of instances by. */
  survey(): Promise<Survey>;
  /** Keeps the secrets that exist, and generates those that the manifest declares and that are missing. */
  completeSecrets(state: DeploymentState, existing: Secrets): Promise<Secrets>;
  /** Throws an "invalid" error for a state that could not run, such as a setting that PostgreSQL would refuse. */
  check(state: DeploymentState, secrets: Secrets): Promise<void>;
  deploy(state: DeploymentState, secrets: Secrets, task: TaskContext, options?: { recreate?: boolean }): Promise<void>;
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
