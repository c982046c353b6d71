import type {
  AddHostRequest,
  ArchiveLocation,
  BackupOrder,
  FencingToken,
  HostKeys,
  HostSummary,
  Orders,
  Progress,
  SshEndpoint,
} from "@howdah/contracts";
import type { PgBackRest } from "@howdah/host";
import type { NodeAddress } from "../cluster/agents.ts";
import type { Manifest } from "../manifest/schema.ts";
import type { Machines, NextSoftware, StepLog } from "../procedures/machines.ts";
import type { AppliedConfig, BoshPins } from "../state.ts";
import type { Catalog } from "./catalog.ts";

/**
 * What gives a manifest its machines and software: processes on this machine or on hosts, or VMs. Every call that
 * changes something may be repeated after a crash at any point, and then carries on from where things stand.
 */
export interface Director {
  readonly catalog: Catalog;
  /** Missing where the Director makes its machines itself. */
  readonly hosts?: Hosts;
  /** Throws an "invalid" error for what could not run here. Touches no node. */
  check(deployable: Deployable): Promise<void>;
  /** Throws a "refused" error, naming them, if nodes that are down, or a lack of machines, would make this deploy fail. */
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
  /**
   * Returns once a primary serves, unless `stopNode` has left too few for one. Those nodes stay down. `orders` are in
   * effect before any node serves.
   */
  start(deployment: string, task: TaskContext, orders?: Orders): Promise<void>;
  /** Switches over first if it can, and obeys even when that costs the majority. The node stays down until started. */
  stopNode(deployment: string, node: string, task: TaskContext): Promise<void>;
  /** Returns once the agent answers, with or without a quorum. */
  startNode(deployment: string, node: string, task: TaskContext): Promise<void>;
  /** Keeps its data and its deployed versions. Throws a "refused" error when the majority needs the node. */
  recreateNode(deployment: string, node: string, task: TaskContext): Promise<void>;
  /** These two serve the procedures. */
  machines(deployment: string, task: TaskContext): Machines;
  /** Throws an "invalid" error if the nodes could not move to `target`, which has a higher major. */
  nextSoftware(target: Deployable, task: TaskContext): Promise<NextSoftware>;
  /** Gives nodes that have a repository its present settings, without a restart. */
  useRepository(deployment: string, location: ArchiveLocation, task: TaskContext): Promise<void>;
  /** Brings a backup into a repository that the primary cannot write one to. Does nothing where it can. */
  fetchBackup?(deployment: string, order: BackupOrder, task: TaskContext): Promise<void>;
  /**
   * For nodes whose agents do not answer, to read before they serve again. Gives those whose disks are out of reach, and
   * is missing where all are.
   */
  leaveOrders?(deployment: string, nodes: string[], orders: Orders): Promise<string[]>;
  /** Keeps the nodes running for as long as the control plane does, where nothing else would. */
  supervise?(): Supervision;
  /** Reaches a repository from where the control plane runs. */
  pgBackRest(location: ArchiveLocation): PgBackRest;
  deployments(): Promise<string[]>;
  /** Null when there is no such deployment. */
  topology(deployment: string): Promise<Topology | null>;
  addressesForApps(manifest: Manifest, topology: Topology): Promise<AddressesForApps>;
}

/** Where apps reach the primary, the standbys and each node, by the names that the certificate has. */
export interface AddressesForApps {
  host: string;
  /** They have the same ports as `host`. An app tries them in turn. */
  otherHosts?: string[] | undefined;
  port: number;
  readPort?: number | undefined;
  nodes: { host: string; port: number }[];
  /** In place of `port` and `nodes`, for bindings with REPLICATION. */
  replication?: Pick<AddressesForApps, "port" | "nodes">;
}

/** The machines that an operator has given the Director. A call that gives deployments leaves it to `move` them. */
export interface Hosts {
  /** Lost ones count. It asks none of them. */
  exist(): Promise<boolean>;
  list(): Promise<HostReport[]>;
  scanKeys(endpoint: SshEndpoint): Promise<HostKeys>;
  /** Refuses a machine that could not run nodes. Gives the deployments that have nodes on lost hosts. */
  add(request: AddHostRequest): Promise<{ toMove: string[]; warnings: string[] }>;
  /** Refuses if the other hosts could not take its nodes. */
  drain(name: string, options: { primariesOnly: boolean }): Promise<string[]>;
  undrain(name: string): Promise<void>;
  remove(name: string, options: { lost: boolean }): Promise<string[]>;
  /** Throws a "refused" error if `move` would find no place for a node. */
  assertCanMove(deployment: string): Promise<void>;
  /** Replaces the nodes on the control plane's machine and on drained and lost hosts, and moves the primary off such. */
  move(deployment: string, task: TaskContext): Promise<Moved>;
}

export type HostReport = Omit<HostSummary, "nodes"> & { nodes: { id: string; deployment: string }[] };

export interface Moved {
  replacements: { old: string; successor: string; host: string }[];
  /** Null if too many nodes were lost for one to be elected. */
  primary: string | null;
  warnings: string[];
  /** Why the other nodes have not moved, after some have. */
  refusal?: Error;
}

export interface Supervision {
  /** Resolves once the deployments that were there at the start serve again, or have been given their time. */
  settled: Promise<void>;
  /** The nodes stay supervised by whatever outlives the control plane. */
  stop(): Promise<void>;
}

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
  /** With `create`, for a fork: only lays the deployment out. Its nodes run neither initdb nor PostgreSQL. */
  withoutData?: boolean;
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

export interface TaskContext {
  /** The same on every attempt at one operation, so that a Director can find the work it has begun. */
  contextId: string;
  /** An operation has one. Without it, nodes refuse to replace their data. */
  token?: FencingToken;
  /** An operation's. Without it, a procedure's steps are stored by the Director alone. */
  stepLog?: StepLog;
  /** Once aborted, the call changes nothing more and rejects. */
  signal: AbortSignal;
  /** Reports a step. One that is not about a single node may be given as its sentence alone. */
  progress(step: Progress | string): void;
}

/** For work that no operation has asked for, and whose progress nobody reads. */
export function withoutOperation(contextId: string, signal = new AbortController().signal): TaskContext {
  return { contextId, signal, progress: () => {} };
}

export interface Topology {
  /** Leads to the primary, and stays the same for the life of the deployment. */
  address: { host: string; port: number };
  /** These lead to the primary too, at the same port. */
  otherHosts?: string[] | undefined;
  /** On the same host, leads to the standbys. Missing where nothing could. */
  readPort?: number | undefined;
  /** On the same host, leads to the primary's gateway for logical replication. */
  replicationPort?: number | undefined;
  /** `useRepository` reaches running nodes without a restart. */
  reloadsConfig?: true;
  /** `address` is a DNS name, which may resolve only where apps run. The primary's host has the same port. */
  followsByDns?: true;
  nodes: NodeAddress[];
  /** About the machines. */
  warnings?: string[];
  /** As a whole, by `stop`. */
  stopped: boolean;
}
