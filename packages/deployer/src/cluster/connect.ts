import {
  diskStatus,
  droppedRole,
  errorCode,
  extensionList,
  HowdahError,
  PGBOUNCER_JOB,
  rebuiltIndexes,
  removedOrphans,
} from "@howdah/contracts";
import { peerPasswordOf } from "@howdah/host";
import * as z from "zod";
import type { Director, Topology } from "../directors/director.ts";
import type { Manifest } from "../manifest/schema.ts";
import { type Agents, callAgent, type NodeAddress, readNodes } from "./agents.ts";
import type { Cluster } from "./cluster.ts";
import { databaseJob } from "./database-job.ts";
import { diagnose } from "./diagnostics.ts";
import { openExport } from "./export.ts";
import { describeCluster, servingPrimary } from "./health.ts";
import { connectImports } from "./import.ts";
import { awaitLongWork, onAnyPrimary } from "./long-work.ts";
import { testNotifications } from "./notifications.ts";
import { explainOldAgent } from "./old-agent.ts";
import { failOver, setPaused, setPriority, spreadOrders } from "./orders.ts";
import { awaitFollowers, commandPrimary, findPrimary, switchOver } from "./primary.ts";
import { readReports } from "./reports.ts";

/** `manifest` has its variables filled in. Addresses are looked up at each call, as nodes come and go. */
export function connectCluster(director: Director, manifest: Manifest): Cluster {
  const { properties } = databaseJob(manifest);
  const { postgresql, "postgresql-info-webservice": agent } = properties;
  const locate = (): Promise<Topology & Agents> => locateAgents(director, manifest);

  return {
    async endpoints() {
      return {
        ...(await director.addressesForApps(manifest, await locate())),
        database: postgresql.database,
        requireTls: postgresql.require_tls,
        isPooled: manifest.instance_groups.some(({ jobs }) => jobs.some(({ name }) => name === PGBOUNCER_JOB)),
        caCertificate: postgresql.tls.ca,
      };
    },

    async status(timeoutMs, probe) {
      const topology = await director.topology(manifest.name);
      if (!topology) return { ...describeCluster([], ["The instance has no nodes."]), accepts_connections: false };
      const readings = await readNodes({ nodes: topology.nodes, password: peerPasswordOf(properties) }, timeoutMs);
      const primary = servingPrimary(readings);
      const ofMachines = topology.warnings ?? [];
      if (!probe) return describeCluster(readings, [], ofMachines);
      // A router would only hold the connection.
      if (!primary) return { ...describeCluster(readings, [], ofMachines), accepts_connections: false };
      const { host, port } = addressToProbe(topology, primary.node);
      const { database, require_tls: requireTls } = postgresql;
      const { problem, warnings } = await probe({ host, port, database, requireTls });
      return {
        ...describeCluster(readings, problem ? [problem] : [], [...ofMachines, ...warnings]),
        accepts_connections: !problem,
      };
    },

    report: async (name) => readReports(await locate(), name),

    diagnose: async (name, requestFor) => diagnose(await locate(), name, requestFor),

    testNotifications: async () => testNotifications(await locate()),

    export: async (order, signal) => openExport(await locate(), order, signal),

    imports: connectImports(locate),

    async createRole(login) {
      // An older agent would pass over `access`, and give the login all rights. It lacks the second route.
      const path = login.access ? "/v1/create_login" : "/v1/create_role";
      await commandPrimary(await locate(), path, login).catch(explainOldAgent("make a binding with parameters"));
    },

    async declare(declaration) {
      await commandPrimary(await locate(), "/v1/declare", declaration).catch(
        explainOldAgent("make roles and databases"),
      );
    },

    async dropRole(name) {
      const agents = await locate();
      const dropped = droppedRole.parse(await commandPrimary(agents, "/v1/drop_role", { name }));
      // A standby that misses this ends the sessions by itself, once it has replayed the drop.
      const call = { path: "/v1/end_sessions", body: { name }, answer: z.unknown(), timeoutMs: 2000 };
      await Promise.allSettled(agents.nodes.map((node) => callAgent(node, agents.password, call)));
      return dropped?.remark ?? null;
    },

    async refuseLogins(revoked) {
      const agents = await locate();
      const untold = await spreadOrders(agents, { revoked });
      if (untold.silent.length === 0 || !director.leaveOrders) return untold;
      return { ...untold, silent: await director.leaveOrders(manifest.name, untold.silent, { revoked }) };
    },

    async changeExtensions(change) {
      await commandPrimary(await locate(), "/v1/extensions", change);
    },

    async assertKnowsLocale() {
      await commandPrimary(await locate(), "/v1/check_locale", { locale: postgresql.locale }).catch(
        explainOldAgent("set a locale", "The operator should upload a newer release of Howdah."),
      );
    },

    async missingExtensions(names) {
      const call = { path: "/v1/missing_extensions", body: { names }, answer: extensionList, timeoutMs: 10_000 };
      return (await onAnyPrimary(await locate(), call)).names;
    },

    diskSizeMb: properties["postgresql-info-webservice"].parachute.disk_size_mb,

    async measureDisk() {
      const agents = await locate();
      const call = { path: "/v1/measure_disk", body: {}, answer: diskStatus, timeoutMs: 20_000 };
      return onAnyPrimary(agents, call).catch(async (error: unknown) => {
        if (errorCode(error) !== "NoRoute") throw error;
        return (await findPrimary(agents)).status.disk;
      });
    },

    async removeOrphanedFiles() {
      const call = { path: "/v1/remove_orphans", body: {}, answer: removedOrphans, timeoutMs: 60_000 };
      return onAnyPrimary(await locate(), call).catch(explainOldAgent("remove orphaned files"));
    },

    async analyze(id, signal) {
      await awaitLongWork(await locate(), { path: "/v1/analyze", body: { id }, answer: z.object({}), signal });
    },

    async repairCollations(id, signal) {
      const work = { path: "/v1/repair_collations", body: { id }, answer: rebuiltIndexes, signal };
      return (await awaitLongWork(await locate(), work)).rebuilt;
    },

    setPaused: async (paused) => setPaused(await locate(), paused),

    setPriority: async (id, value) => setPriority(await locate(), { id, value, configured: agent.pg_guard.priorities }),

    failOver: async () => failOver(await locate()),

    async switchover(from, to, signal) {
      const agents = await locate();
      const { to: primary } = await switchOver(agents, to, { from, signal });
      return { primary, problems: await awaitFollowers(agents, signal) };
    },
  };
}

/** An app that has several hosts to try needs only one of them, and the primary's is known to be up. */
function addressToProbe({ address, otherHosts, followsByDns }: Topology, primary: NodeAddress): Topology["address"] {
  if (followsByDns) return primary;
  return otherHosts?.includes(primary.host) ? { ...address, host: primary.host } : address;
}

export async function locateAgents(director: Director, manifest: Manifest): Promise<Topology & Agents> {
  const topology = await director.topology(manifest.name);
  if (!topology) throw new HowdahError("unavailable", "NotDeployed", "The instance has no nodes.");
  return { ...topology, password: peerPasswordOf(databaseJob(manifest).properties) };
}
