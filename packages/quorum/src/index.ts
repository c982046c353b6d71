export * from "./cluster-view.ts";
export * from "./majority.ts";
export * from "./take-down.ts";
