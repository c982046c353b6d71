import type { Release, Stemcell } from "@howdah/contracts";
import type { BoshPins } from "../state.ts";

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
  /** From a BOSH Director, which applies runtime configs itself and restarts a node for any change. */
  bosh?: BoshFacts;
}

/** `cloudParts` has every entry of the cloud configs. */
export interface BoshFacts extends BoshPins {
  dnsDomain: string;
}

export interface RuntimeConfigText {
  name: string;
  /** The Director's own name for this content. */
  version: string;
  content: string;
}

export type Approval = (release: Release) => Promise<void>;
