import { createHash } from "node:crypto";
import { join } from "node:path";
import type { AgentConfig, RouterConfig } from "@howdah/contracts";
import { backupLocksFolder, nodePaths, routerPaths } from "./layout.ts";
import { type DeploymentRecord, members, type NodeRecord, quorumNodes, shouldRun } from "./record.ts";
import { siteIndexOf } from "./sites/placement.ts";

export function agentConfigOf(folder: string, record: DeploymentRecord, node: NodeRecord): AgentConfig {
  const paths = nodePaths(folder, node);
  const trial = record.upgrade?.step === "trial" ? record.upgrade : null;
  // A primary that is to open alone is the only voter until then. The others join as they do in a plan change.
  const alone = trial?.first.length === 1 ? trial.node : null;
  const content = {
    node_id: node.id,
    members: members(record).map(({ id, port, index, peer_port, membership }) => ({
      id,
      host: record.host,
      port,
      peer_port,
      voter: alone === null ? membership === "voter" : id === alone,
      ...(record.sites && { site: record.sites.names[siteIndexOf({ index })] }),
      ...(membership === "secondary" && { secondary: true }),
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
    on_trial: record.restore?.step === "trial" || trial !== null,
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
