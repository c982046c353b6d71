export { Lab, type LabOptions } from "./lab.ts";
export { canPartition } from "./network.ts";
export type { LabNode } from "./node.ts";
export { LabSites } from "./sites.ts";
export { Writers } from "./writers.ts";
