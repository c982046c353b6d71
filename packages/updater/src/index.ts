export type { Errands } from "./errands.ts";
export { openUpdater } from "./updater.ts";
