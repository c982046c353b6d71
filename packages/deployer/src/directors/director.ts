import type {
  ArchiveLocation,
  FencingToken,
  Orders,
  Progress,
  Release,
  RestorePoint,
  SiteRole,
  Stemcell,
  Verification,
} from "@howdah/contracts";
import type { PgBackRest } from "@howdah/host";
import type { Manifest } from "../manifest/schema.ts";
import type { AppliedConfig, BoshPins } from "../state.ts";
import type { Upgrades } from "./upgrades.ts";

/**
 * What runs manifests: processes on this host, or VMs. Every call that changes something may be repeated after a
 * crash at any point, and then carries on from where things stand.
 */
export interface Director {
  /** Missing where nodes cannot change their major. */
  readonly upgrades?: Upgrades;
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
  /** Throws an "invalid" error for what could not run here. Touches no node. */
  check(deployable: Deployable): Promise<void>;
  /** Throws a "refused" error for work that it cannot do. Ask before anything is stored or stopped. */
  assertOffers(work: DiskWork): void;
  /** Throws a "refused" error, naming them, if nodes that are down would make this deploy fail. Changes nothing. */
  assertNodesAllow(request: Deployable & Intent): Promise<void>;
  /**
   * Creates the deployment, or brings it to the manifest. Returns once a primary serves and all others stream, but for
   * those that were down by no doing of its own.
   */
  deploy(request: DeployRequest, task: TaskContext): Promise<void>;
  /** Removes all of a deployment. One that is missing or half made is no error. */
  delete(deployment: string, task: TaskContext): Promise<void>;
  /** Stops every node, and keeps their data. They stay down until `start`. If it fails, they run again. */
  stop(deployment: string, task: TaskContext): Promise<void>;
  /** Returns once a primary serves, unless `stopNode` has left too few for one. Those nodes stay down. */
  start(deployment: string, task: TaskContext): Promise<void>;
  /** Switches over first if it can, and obeys even when that costs the majority. The node stays down until started. */
  stopNode(deployment: string, node: string, task: TaskContext): Promise<void>;
  /** Returns once the agent answers, with or without a quorum. */
  startNode(deployment: string, node: string, task: TaskContext): Promise<void>;
  /** Keeps its data and its deployed versions. Throws a "refused" error when the majority needs the node. */
  recreateNode(deployment: string, node: string, task: TaskContext): Promise<void>;
  /** Makes a node the primary by the operator's word, whatever the others hold, and brings them all back behind it. */
  recover(deployment: string, recovery: Recovery, task: TaskContext): Promise<{ copy: string }>;
  /** Makes a site the primary one. It judges the nodes anew, and throws a "refused" error before it changes anything. */
  flipSite(deployment: string, flip: Flip, task: TaskContext): Promise<Flipped>;
  /**
   * Replaces the data of all nodes, which then all run. The old data serves until the new is ready, and is kept until
   * the new cluster is healthy; on failure it is put back. A point outside the archive is refused before anything stops.
   */
  restore(deployment: string, restore: Restore, task: TaskContext): Promise<void>;
  /** Throws unless the backup restores into a scratch node, and all of it reads. */
  verifyBackup(deployment: string, label: string, task: TaskContext): Promise<Verification>;
  /** Gives nodes that have a repository its present settings, without a restart. */
  useRepository(deployment: string, location: ArchiveLocation, task: TaskContext): Promise<void>;
  /** For nodes whose agents do not answer, to read before they serve again. Missing where their disks are out of reach. */
  leaveOrders?(deployment: string, nodes: string[], orders: Orders): Promise<void>;
  /** Reaches a repository from where the control plane runs. */
  pgBackRest(location: ArchiveLocation): PgBackRest;
  deployments(): Promise<string[]>;
  /** Null when there is no such deployment. */
  topology(deployment: string): Promise<Topology | null>;
  /** The host by which apps reach one node, as its certificate has it. */
  nameForApps(manifest: Manifest, node: NodeAddress): Promise<string>;
}

/** What takes a node's disk, and not only its agent. */
export type DiskWork = "restore" | "fork" | "verify" | "recover";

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

/** With every version pinned and every variable filled in. */
export interface Deployable {
  manifest: Manifest;
  /** Exactly these apply, at these versions, whatever the Director has been given since. */
  runtimeConfigs: AppliedConfig[];
  /** The same for a BOSH Director, by its own ids. */
  configIds?: BoshPins["configIds"] | undefined;
  /** The texts in the manifest that are to be kept from those who can read it. */
  secrets?: readonly string[];
}

export interface DeployRequest extends Deployable, DeployOptions {
  /** With `create`, the first data, in place of initdb's. */
  seed?: Restore;
}

export interface Restore {
  source: ArchiveLocation;
  point: RestorePoint;
  /** The only bindings that can log in afterwards. */
  roles: { name: string; password: string }[];
}

export interface DeployOptions {
  /** Without it a missing deployment is an error, so that an update can never pass off empty nodes as the instance. */
  create?: boolean;
  /** Restart the nodes even where nothing changed. */
  restart?: boolean;
  /** Recreate the nodes even where nothing changed. */
  recreate?: boolean;
}

export interface Intent extends Pick<DeployOptions, "restart" | "recreate"> {
  /** An earlier deploy has failed, and this one is to bring back the nodes that it broke. */
  repair?: boolean;
}

export interface Recovery {
  node: string;
  /** It is refused if, once stopped, a node is in a later term: that term's writes were never judged. Null for any. */
  highestTerm: number | null;
}

export interface Flip {
  to: string;
  /** Lets it go ahead without the other site. */
  acceptDataLoss: boolean;
}

export interface Flipped {
  primary: string;
  /** Where the writes that were lost are kept. */
  copy: string | null;
  warnings: string[];
}

export interface TaskContext {
  /** The same on every attempt at one operation, so that a Director can find the work it has begun. */
  contextId: string;
  /** An operation has one. Without it, nodes refuse to replace their data. */
  token?: FencingToken;
  /** Once aborted, the call changes nothing more and rejects. */
  signal: AbortSignal;
  /** Reports a step. One that is not about a single node may be given as its sentence alone. */
  progress(step: Progress | string): void;
}

export interface Topology {
  /** Leads to the primary, and stays the same for the life of the deployment. */
  address: { host: string; port: number };
  /** On the same host, leads to the standbys. Missing where nothing could. */
  readPort?: number | undefined;
  /** No router listens at `address`: it is a DNS name, which may resolve only where apps run. */
  followsByDns?: true;
  nodes: NodeAddress[];
  /** As a whole, by `stop`. */
  stopped: boolean;
}

export interface NodeAddress {
  id: string;
  index: number;
  site?: string | undefined;
  site_role?: SiteRole | undefined;
  /** For the control plane. */
  host: string;
  /** Then `host` leads nowhere. */
  hasNoMachine?: true;
  /** PostgreSQL's port. */
  port: number;
  infoPort: number;
  peerPort: number;
  /** By an operator. */
  stopped: boolean;
  /** Given when the node runs on this host. `lastWords` say why an agent did not start. `warnings` are about its addons. */
  local?: { agentPid: number | null; dataDir: string; locksDir: string; lastWords: string | null; warnings: string[] };
}
