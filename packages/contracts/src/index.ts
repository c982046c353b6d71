export * from "./admin.ts";
export * from "./error.ts";
export * from "./instance-status.ts";
export * from "./job-properties.ts";
export * from "./plans.ts";
export * from "./updates.ts";
