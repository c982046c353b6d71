export { assertOnlyPropertiesVary, parseRuntimeConfig, readRuntimeConfigs } from "./addons/runtime-config.ts";
export type { Archive } from "./backups/archive.ts";
export type { InstanceBackups } from "./backups/backups.ts";
export { type ArchiveKey, archiveKeyOf } from "./backups/keys.ts";
export type { NodeAddress } from "./cluster/agents.ts";
export type { AppsAddress, Cluster, Endpoints, OpenExport, ProbeVerdict } from "./cluster/cluster.ts";
export { firstDatabaseIn } from "./cluster/database-job.ts";
export { describeMissingMajority } from "./cluster/health.ts";
export type { Imports } from "./cluster/import.ts";
export { approveFlip, judgeFlip } from "./cluster/judge-flip.ts";
export type { Untold } from "./cluster/orders.ts";
export type { PrimaryTerm } from "./cluster/primary.ts";
export { createDeployer, type Deployer, type InventorySnapshot } from "./deployer.ts";
export { toBoshManifest } from "./directors/bosh/manifest.ts";
export { openBoshDirector } from "./directors/bosh/open.ts";
export type * from "./directors/catalog.ts";
export type * from "./directors/director.ts";
export { listLocalDeployments } from "./directors/local/allocate.ts";
export { LocalDirector } from "./directors/local/local-director.ts";
export { stopAllDeployments } from "./directors/local/shutdown.ts";
export { diffStates } from "./drift/diff.ts";
export { digestState } from "./drift/drift.ts";
export { assertCanBecome, assertCanUpgrade } from "./drift/fixed-parts.ts";
export { interpolateFiles } from "./manifest/interpolate.ts";
export { awaitsUpload } from "./manifest/problem.ts";
export { redactManifest } from "./manifest/redact.ts";
export { compareVersions } from "./manifest/versions.ts";
export { sealChannels } from "./notifications/channels.ts";
export type { Flip } from "./procedures/flip.ts";
export { type Layout, layout } from "./procedures/layout.ts";
export type { StepLog } from "./procedures/machines.ts";
export { withRelease } from "./releases/inventory.ts";
export { packRelease } from "./releases/pack.ts";
export {
  type Blueprint,
  type CertificateFacts,
  type DeploymentState,
  type Secrets,
  secrets,
} from "./state.ts";
export { readStemcell } from "./stemcells/read-stemcell.ts";
export { bareName, type SourceFile, type UploadedTemplate } from "./templates/library.ts";
export { decodeText, readUserBytes, readUserFile } from "./user-files/read.ts";
export { parseYaml, parseYamlFile, stringifyYaml, type YamlFile } from "./user-files/yaml.ts";
export { keepDigits } from "./user-files/yaml-data.ts";
