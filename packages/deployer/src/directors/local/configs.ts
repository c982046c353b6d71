import { createHash } from "node:crypto";
import { join } from "node:path";
import type { AgentConfig, RouterConfig } from "@howdah/contracts";
import { isMeantToVote, isOnTrial, members, quorumNodes, shouldRun, siteIndexOf } from "../../procedures/layout.ts";
import { backupLocksFolder, nodePaths, routerPaths } from "./paths.ts";
import type { DeploymentRecord, NodeRecord } from "./record.ts";

export function agentConfigOf(folder: string, record: DeploymentRecord, node: NodeRecord): AgentConfig {
  const paths = nodePaths(folder, node);
  const content = {
    node_id: node.id,
    members: members(record).map((member) => ({
      id: member.id,
      host: record.host,
      port: member.port,
      peer_port: member.peer_port,
      voter: isMeantToVote(record, member),
      ...(record.sites && { site: record.sites.names[siteIndexOf(member)] }),
      ...(member.membership === "secondary" && { secondary: true }),
    })),
    epoch: record.epoch && { ...record.epoch, lost_writes_handled: !record.flip?.fenced },
    info_port: node.info_port,
    bootstrap_node_id: record.bootstrap_node_id,
    bin_dir: node.spec.postgres.bin_dir,
    data_dir: paths.data,
    locks_dir: paths.locks,
    run_dir: paths.run,
    log_dir: paths.logs,
    backup_lock_dir: backupLocksFolder(join(folder, "..", "..")),
    on_trial: isOnTrial(record),
    properties: node.spec.properties,
  };
  const digest = createHash("sha256").update(JSON.stringify(content)).digest("hex").slice(0, 16);
  return { digest, revision: record.revision ?? 0, held: !shouldRun(record, node), ...content };
}

export function routerConfigOf(folder: string, record: DeploymentRecord): RouterConfig {
  const { host, router } = record;
  const { logs, run } = routerPaths(folder);
  const { properties, proxies } = router.spec;
  return {
    host,
    port: router.port,
    read_port: router.read_port,
    // Never a secondary site, whatever a node there may claim to be.
    nodes: quorumNodes(record).map(({ id, port, info_port, peer_port }) => ({ id, host, port, info_port, peer_port })),
    log_dir: logs,
    properties,
    proxies: proxies && { ...proxies, run_dir: run },
  };
}
