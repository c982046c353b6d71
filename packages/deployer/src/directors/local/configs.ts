import { createHash } from "node:crypto";
import { join } from "node:path";
import type { AgentConfig, RouterConfig } from "@howdah/contracts";
import { backupLocksFolder, nodePaths, routerPaths } from "./layout.ts";
import { type DeploymentRecord, members, type NodeRecord } from "./record.ts";

export function agentConfigOf(folder: string, record: DeploymentRecord, node: NodeRecord): AgentConfig {
  const paths = nodePaths(folder, node);
  const content = {
    node_id: node.id,
    members: members(record).map(({ id, port, peer_port, membership }) => ({
      id,
      host: record.host,
      port,
      peer_port,
      voter: membership === "voter",
    })),
    info_port: node.info_port,
    bootstrap_node_id: record.bootstrap_node_id,
    bin_dir: node.spec.postgres.bin_dir,
    data_dir: paths.data,
    locks_dir: paths.locks,
    run_dir: paths.run,
    log_dir: paths.logs,
    backup_lock_dir: backupLocksFolder(join(folder, "..", "..")),
    on_trial: record.restore?.step === "trial",
    properties: node.spec.properties,
  };
  return { digest: createHash("sha256").update(JSON.stringify(content)).digest("hex").slice(0, 16), ...content };
}

export function routerConfigOf(folder: string, record: DeploymentRecord): RouterConfig {
  const { host, router } = record;
  return {
    host,
    port: router.port,
    nodes: members(record).map(({ id, port, info_port }) => ({ id, host, port, info_port })),
    log_dir: routerPaths(folder).logs,
    properties: router.spec.properties,
  };
}
