import type { Release, Stemcell } from "@howdah/contracts";
import type { InstanceGroup, Manifest, ManifestJob } from "../manifest/schema.ts";
import type { DeploymentState } from "../state.ts";

/** The stemcells, releases and runtime configs that a Director has to offer. */
export interface Catalog {
  /** Everything that a manifest can refer to, in a number of calls that does not grow with the fleet. */
  inventory(): Promise<Inventory>;
  uploadStemcell(stemcell: Stemcell): Promise<void>;
  /** Takes a gzipped tarball. Nothing is kept if `approve` throws, or if this version is there with other content. */
  uploadRelease(archive: Buffer, approve: Approval): Promise<Release>;
  /** Offers an installation on the Director's host as a version of `postgresql-<major>`. */
  addPostgres(binDir: string, approve: Approval): Promise<Release>;
  /** Replaces the one of that name. It reaches a deployment only when a deploy names it. */
  updateRuntimeConfig(name: string, content: string): Promise<void>;
  /** Says whether there was one. */
  deleteRuntimeConfig(name: string): Promise<boolean>;
}

export interface Inventory {
  /** The operating system that templates should ask for. */
  defaultOs: string;
  /** The names and addresses by which apps reach nodes, for certificates. */
  hosts: string[];
  stemcells: Stemcell[];
  /** `jobs` has those of each version, where the Director tells. */
  releases: { name: string; versions: string[]; jobs?: ReadonlyMap<string, string[]> }[];
  runtimeConfigs: RuntimeConfigText[];
  /** Instance groups that have no machine of their own here, and so take no addon. */
  groupsWithoutAddons: string[];
  /** The PostgreSQL majors on offer, the highest first. Each is the release `postgresql-<major>`. */
  postgres: { major: number; extensions: string[] }[];
  /** Instance groups that the Director does not deploy at all, so that no release needs their jobs. */
  groupsLeftOut?: string[];
  /** The Director applies runtime configs itself, so they may hold what only it understands. */
  placesAddons?: true;
  /** Those that own the deployments, for the rules of addons. */
  teams?: string[];
  /** The Director has no reload: it stops all jobs of a machine to change any. */
  restartsForAnyChange?: true;
  adapter?: StateAdapter;
}

/** Adds to a desired state what only its Director knows. */
export interface StateAdapter {
  /** All that its functions go by, so that a change of it changes the inventory's digest. */
  facts: object;
  /** The jobs that a group gains when it is posted. The rules of addons see them too. */
  jobsAddedTo(group: InstanceGroup, manifest: Manifest): ManifestJob[];
  /** For the rendering that all deployments of one recipe share. */
  pin(state: DeploymentState, inventory: Inventory): DeploymentState;
  /** For one deployment, once it has its name. */
  name(state: DeploymentState): DeploymentState;
  /** Throws an "invalid" error if the Director cannot give the nodes the VM and the disk that a size has named. */
  assertHasSize?(state: DeploymentState): void;
}

export interface RuntimeConfigText {
  name: string;
  /** The Director's own name for this content. */
  version: string;
  content: string;
}

export type Approval = (release: Release) => Promise<void>;
