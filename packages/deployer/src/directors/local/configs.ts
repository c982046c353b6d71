import { createHash } from "node:crypto";
import { join } from "node:path";
import type { AgentConfig, DatabaseJobProperties, RouterConfig } from "@howdah/contracts";
import { membershipKeyOf } from "@howdah/host";
import {
  idsOf,
  isMeantToVote,
  isOnTrial,
  members,
  quorumNodes,
  shouldRun,
  siteIndexOf,
} from "../../procedures/layout.ts";
import { locationFor } from "./hosts/repository.ts";
import { backupLocksFolder, nodePaths, postgresOnHost, routerPaths } from "./paths.ts";
import type { DeploymentRecord, HostRef, NodeRecord } from "./record.ts";

export function agentConfigOf(folder: string, record: DeploymentRecord, node: NodeRecord): AgentConfig {
  const paths = nodePaths(folder, node);
  const content = {
    node_id: node.id,
    members: trusted(members(record)).map((member) => ({
      id: member.id,
      host: ipOf(record, member),
      port: member.port,
      peer_port: member.peer_port,
      voter: isMeantToVote(record, member),
      ...(record.sites && { site: record.sites.names[siteIndexOf(member)] }),
      ...(member.membership === "secondary" && { secondary: true }),
    })),
    epoch: record.epoch && {
      ...record.epoch,
      lost_writes_handled: !record.flip?.fenced && record.epoch.lost_writes_handled !== false,
    },
    info_port: node.info_port,
    bootstrap_node_id: record.bootstrap_node_id,
    bin_dir: node.host ? postgresOnHost(node.spec).bin : node.spec.postgres.bin_dir,
    data_dir: paths.data,
    locks_dir: paths.locks,
    run_dir: paths.run,
    log_dir: paths.logs,
    backup_lock_dir: node.host ? undefined : backupLocksFolder(join(folder, "..", "..")),
    on_trial: isOnTrial(record),
    properties: propertiesOf(folder, record, node),
  };
  const digest = createHash("sha256").update(JSON.stringify(content)).digest("hex").slice(0, 16);
  return { digest, revision: record.revision ?? 0, held: !shouldRun(record, node), ...content };
}

/** For the router that listens at `address`, on that host or on the control plane's machine. */
export function routerConfigOf(
  folder: string,
  record: DeploymentRecord,
  host: HostRef | null,
  address: string,
): RouterConfig {
  const { router } = record;
  const { logs, run } = routerPaths(folder, host);
  const { properties, proxies } = router.spec;
  return {
    host: address,
    port: router.port,
    read_port: router.read_port,
    replication_port: router.spec.logical && router.replication_port,
    // Never a secondary site, whatever a node there may claim to be.
    nodes: trusted(quorumNodes(record)).map((node) => {
      const { id, port, info_port, peer_port } = node;
      return { id, host: ipOf(record, node), port, info_port, peer_port };
    }),
    log_dir: logs,
    membership: host ? membershipOf(record) : undefined,
    properties,
    proxies: proxies && { ...proxies, run_dir: run },
  };
}

/** Where the other nodes and the routers reach a node. */
export function ipOf(record: DeploymentRecord, { host }: NodeRecord): string {
  return host?.ip ?? record.host;
}

function membershipOf(record: DeploymentRecord): RouterConfig["membership"] {
  const {
    nodes: [node],
    membership_port: port,
    revision = 0,
  } = record;
  if (!node || !port) return undefined;
  return { port, key: membershipKeyOf(node.spec.properties), revision, members: idsOf(trusted(members(record))) };
}

function trusted(nodes: NodeRecord[]): NodeRecord[] {
  return nodes.filter(({ missed_undo }) => !missed_undo);
}

function propertiesOf(folder: string, record: DeploymentRecord, node: NodeRecord): DatabaseJobProperties {
  const properties = withoutPrioritiesOfUntrusted(record, node.spec.properties);
  const { backup } = properties.postgresql;
  if (!node.host || !backup) return properties;
  return { ...properties, postgresql: { ...properties.postgresql, backup: locationFor(folder, record, node, backup) } };
}

/** Priorities go by a node's place among the members that the agent is told of. */
function withoutPrioritiesOfUntrusted(
  record: DeploymentRecord,
  properties: DatabaseJobProperties,
): DatabaseJobProperties {
  const [nodes, agent] = [members(record), properties["postgresql-info-webservice"]];
  const priorities = agent.pg_guard.priorities.filter((_, place) => !nodes[place]?.missed_undo);
  return { ...properties, "postgresql-info-webservice": { ...agent, pg_guard: { ...agent.pg_guard, priorities } } };
}
