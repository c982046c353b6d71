export type { Cluster, Endpoints } from "./cluster/cluster.ts";
export type { Deployer, Survey } from "./deployer.ts";
export type * from "./directors/director.ts";
export type { Manifest } from "./manifest/schema.ts";
export { type Blueprint, type DeploymentState, deploymentState, type Secrets, secrets } from "./state.ts";
