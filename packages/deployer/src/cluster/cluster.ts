import type {
  ChannelTest,
  ClusterStatus,
  Declaration,
  Diagnostic,
  DiskStatus,
  ExportRequest,
  RemovedOrphans,
  RoleRequest,
} from "@howdah/contracts";
import type { AddressesForApps } from "../directors/director.ts";
import type { Diagnosis, RequestFor } from "./diagnostics.ts";
import type { Imports } from "./import.ts";
import type { Ordered, Untold } from "./orders.ts";
import type { PrimaryTerm } from "./primary.ts";
import type { NodeReport, ReportName } from "./reports.ts";

/**
 * A running instance, reached through its agents. Every change may be repeated. Changes wait a few seconds for a
 * primary, and throw an "unavailable" error without one.
 */
export interface Cluster {
  /** Where apps connect, and the nodes' own addresses. */
  endpoints(): Promise<Endpoints>;
  /**
   * Never throws for a node that is down, or silent for `timeoutMs`; it shows as unreachable. While a primary serves,
   * `probe` decides whether apps can connect. Without one, only the nodes are judged.
   */
  status(timeoutMs?: number, probe?: (address: AppsAddress) => Promise<ProbeVerdict>): Promise<ClusterStatus>;
  /** Asks every node, such as for what it has decided lately. */
  report<Name extends ReportName>(name: Name): Promise<NodeReport<Name>[]>;
  /** Asks the nodes about their logs, sessions or queries. It needs no primary, and gives each node's answer or error. */
  diagnose<Name extends Diagnostic>(name: Name, requestFor: RequestFor<Name>): Promise<Diagnosis<Name>[]>;
  /** Has every node send a test notification on every channel. */
  testNotifications(): Promise<ChannelTest[]>;
  /** A pg_dump from the primary, at the reader's pace. Reading throws unless it is whole; `signal` ends it. */
  export(order: ExportRequest, signal: AbortSignal): Promise<OpenExport>;
  imports: Imports;
  /** A binding's login. It may be repeated. */
  createRole(login: RoleRequest): Promise<void>;
  /** Throws a "refused" error for a role or a database to drop that still holds something. */
  declare(declaration: Declaration): Promise<void>;
  /** BOSH drops a property that a release's job does not know, and the data would then sort by code point for good. */
  assertKnowsLocale(): Promise<void>;
  /**
   * Ends the role's sessions on every node, and hands whatever it owns to the owner role. Gives a sentence when the role
   * has to stay, without its login.
   */
  dropRole(name: string): Promise<string | null>;
  /** Needs no primary. `revoked` has the time of each role's unbind. */
  refuseLogins(revoked: Record<string, number>): Promise<Untold>;
  /** All or nothing. Throws a "refused" error when other objects depend on one to remove. */
  changeExtensions(change: { install: string[]; remove: string[] }): Promise<void>;
  /** Those of these extensions that any of the apps' databases lacks. */
  missingExtensions(names: string[]): Promise<string[]>;
  /** As deployed; null for a template that gives none. */
  diskSizeMb: number | null;
  /** As the primary finds it now. One of the first release gives its latest reading. */
  measureDisk(): Promise<DiskStatus>;
  /** On every node, as the primary writes it to the WAL. */
  removeOrphanedFiles(): Promise<RemovedOrphans>;
  /** Gathers the planner's statistics. The same `id` again joins the work. */
  analyze(id: string, signal: AbortSignal): Promise<void>;
  /** Rebuilds, beside the apps, the indexes whose collation has a new version, and gives their names. */
  repairCollations(id: string, signal: AbortSignal): Promise<string[]>;
  /**
   * Has the primary hand over to the node with that id, or to the best standby, unless its term is over already.
   * Throws a "refused" error when the standby is not fit. `problems` names the nodes that did not come to follow.
   */
  switchover(
    from: PrimaryTerm,
    to: string | null,
    signal: AbortSignal,
  ): Promise<{ primary: string; problems: string[] }>;
  /** These two need no primary, only one node that answers. A null priority goes back to the manifest's. */
  setPaused(paused: boolean): Promise<Ordered>;
  setPriority(id: string, priority: number | null): Promise<Ordered>;
  /** Holds the election that the policy withholds, and gives its winner. Throws a "refused" error if none is due. */
  failOver(): Promise<string>;
}

/** Where the control plane can connect as an app would. */
export type AppsAddress = Pick<Endpoints, "host" | "port" | "database" | "requireTls">;

export interface ProbeVerdict {
  /** Why apps cannot connect, or null. */
  problem: string | null;
  warnings: string[];
}

export interface OpenExport {
  chunks: AsyncIterable<Buffer>;
  /** What will not load, or is left out. */
  warnings: string[];
}

export interface Endpoints extends AddressesForApps {
  database: string;
  requireTls: boolean;
  isPooled?: boolean;
  caCertificate: string;
}
